using System.Security.Cryptography;

namespace Hostwalk.Host;

/// <summary>
/// Bytes from a cryptographic generator. On Linux that is the kernel's, since .NET's own needs OpenSSL, which is slow to load and
/// may be missing.
/// </summary>
internal static unsafe class Entropy
{
    private static readonly bool HasKernelCall = Libc.Has("getrandom");

    /// <summary>An ID for a query.</summary>
    public static ushort NextId()
    {
        ushort id = 0;
        Fill(new(&id, sizeof(ushort)));
        return id;
    }

    public static void Fill(Span<byte> bytes)
    {
        fixed (byte* start = bytes)
        {
            if (!HasKernelCall || Libc.GetRandom(start, (nuint)bytes.Length, 0) != bytes.Length)
            {
                RandomNumberGenerator.Fill(bytes);
            }
        }
    }
}
