using System.Runtime.InteropServices;
using System.Text;
using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>What glibc asks the module: <c>struct question</c> of hostwalk.h.</summary>
/// <param name="Name">The name; null for a reverse question.</param>
/// <param name="Family">The family of the addresses that are wanted.</param>
/// <param name="Address">The address of a reverse question.</param>
internal sealed record HookQuestion(string? Name, AddressFamily Family, IPAddress? Address)
{
    public const int Bytes = HeadBytes + 1024;

    private const int HeadBytes = 4 * sizeof(int);
    private const int NameOfAddress = 1;
    private const int ReachOfProgram = 2;

    /// <summary>Whether its thread's last question was put off.</summary>
    private bool IsRepeat { get; init; }

    /// <summary>The path, if the question is whether a program can be reached; null for a look-up.</summary>
    public static string? ProgramIn(ReadOnlySpan<byte> bytes) =>
        MemoryMarshal.Read<int>(bytes) == ReachOfProgram ? Encoding.UTF8.GetString(SubjectOf(bytes)) : null;

    /// <summary>Null for one that is better left to the system: a name that is not UTF-8, or an odd address.</summary>
    public static HookQuestion? Read(ReadOnlySpan<byte> bytes)
    {
        var head = MemoryMarshal.Cast<byte, int>(bytes[..HeadBytes]);
        var isReverse = head[0] == NameOfAddress;
        var family = head[1] switch
        {
            NssModule.Inet => AddressFamily.InterNetwork,
            NssModule.Inet6 => AddressFamily.InterNetworkV6,
            _ => AddressFamily.Unspecified,
        };
        var subject = SubjectOf(bytes);
        if (!isReverse)
        {
            var isText = System.Text.Unicode.Utf8.IsValid(subject);
            return isText ? new(Encoding.UTF8.GetString(subject), family, null) { IsRepeat = head[3] != 0 } : null;
        }

        var isAddress = (family, subject.Length) is (AddressFamily.InterNetwork, 4) or (AddressFamily.InterNetworkV6, 16);
        return isAddress ? new(null, family, new(subject)) : null;
    }

    public Request ToRequest() => Address is null ? Request.ForAddresses(Name!, Family) : Request.ForName(Address);

    /// <summary>
    /// Whether it asks for IPv6, while a hosts line that comes before DNS has only IPv4. With <c>AI_V4MAPPED</c> that line must
    /// win, but a module is not told the flags. So it declines: glibc then asks for IPv4 if it has that flag, and otherwise goes
    /// on to the module's second place on the line.
    /// </summary>
    public bool MustBePutOff(Lookup lookup)
    {
        if (IsRepeat || Name is null || Family != AddressFamily.InterNetworkV6)
        {
            return false;
        }

        var first = Array.Find(lookup.Snapshot.Sources.Rules, rule =>
            rule.Name is SourceRule.Files or SourceRule.Dns or SourceRule.Resolved
        );
        return first?.Name == SourceRule.Files
            && lookup.IsListed(Request.ForAddresses(Name, AddressFamily.InterNetwork))
            && !lookup.IsListed(ToRequest());
    }

    private static ReadOnlySpan<byte> SubjectOf(ReadOnlySpan<byte> bytes) =>
        bytes.Slice(HeadBytes, Math.Clamp(MemoryMarshal.Read<int>(bytes[(2 * sizeof(int))..]), 0, Bytes - HeadBytes));
}
