using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Text;
using Hostwalk.Names;
using Hostwalk.Sources;

namespace Hostwalk.Hooking;

/// <summary>What glibc asks the module: <c>struct question</c> of nss_hostwalk.c.</summary>
/// <param name="Name">The name; null for a reverse question.</param>
/// <param name="Family">The family of the addresses that are wanted.</param>
/// <param name="Address">The address of a reverse question.</param>
internal sealed record HookQuestion(string? Name, AddressFamily Family, IPAddress? Address)
{
    public const int Bytes = HeadBytes + 1024;

    private const int HeadBytes = 3 * sizeof(int);

    /// <summary>Null for one that is better left to the system: a name that is not UTF-8, or an odd address.</summary>
    public static HookQuestion? Read(ReadOnlySpan<byte> bytes)
    {
        var head = MemoryMarshal.Cast<byte, int>(bytes[..HeadBytes]);
        var isReverse = head[0] != 0;
        var family = head[1] switch
        {
            NssModule.Inet => AddressFamily.InterNetwork,
            NssModule.Inet6 => AddressFamily.InterNetworkV6,
            _ => AddressFamily.Unspecified,
        };
        var subject = bytes.Slice(HeadBytes, Math.Clamp(head[2], 0, Bytes - HeadBytes));
        if (!isReverse)
        {
            return System.Text.Unicode.Utf8.IsValid(subject) ? new(Encoding.UTF8.GetString(subject), family, null) : null;
        }

        var isAddress = (family, subject.Length) is (AddressFamily.InterNetwork, 4) or (AddressFamily.InterNetworkV6, 16);
        return isAddress ? new(null, family, new(subject)) : null;
    }

    public Request ToRequest() => Address is null ? Request.ForAddresses(Name!, Family) : Request.ForName(Address);
}
