using System.Text;

namespace Hostwalk.Host;

/// <summary>What a program's file shows of the resolver in it. It is only read, never loaded.</summary>
internal sealed class ProgramImage(Machine machine)
{
    private const int HeadBytes = 1 << 12;
    private const int ChunkBytes = 1 << 20;

    /// <summary>Whether the program is started by the dynamic loader whose name begins so.</summary>
    public bool HasLoader(string name) => Contains($"/{name}", HeadBytes);

    /// <summary>Whether it is a running process's, rather than an image's shell.</summary>
    public bool IsRunning => machine.Program?.StartsWith("/proc/", StringComparison.Ordinal) == true;

    public bool HasFile(string path) => machine.Root.Stamp(path) != default;

    public bool HasLibrary(string pattern) => machine.Root.HasLibrary(pattern);

    public bool Contains(string text, long within = long.MaxValue)
    {
        try
        {
            var root = IsRunning ? FileRoot.System : machine.Root;
            if (root.Stamp(machine.Program!) is not { Size: > 0 and var size, IsPipe: false })
            {
                return false;
            }

            using var file = root.Open(machine.Program!);
            var marker = Encoding.UTF8.GetBytes(text);
            var chunk = new byte[Math.Min(Math.Min(within, size), ChunkBytes) + marker.Length];
            for (var start = 0L; start < within; start += ChunkBytes)
            {
                var read = RandomAccess.Read(file.SafeFileHandle, chunk, start);
                if (read == 0)
                {
                    return false;
                }

                if (chunk.AsSpan(0, read).IndexOf(marker) >= 0)
                {
                    return true;
                }
            }
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            // A program that cannot be read shows nothing.
        }

        return false;
    }
}
