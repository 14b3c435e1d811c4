using System.Runtime.InteropServices;
using System.Text;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>What the module tells glibc: <c>struct reply</c> of hostwalk.h.</summary>
internal static class HookReply
{
    private const int HeadBytes = 7 * sizeof(int);
    private const int AddressBytes = 24;

    private const int NoEntry = 2; // ENOENT
    private const int InputOutput = 5; // EIO
    private const int Again = 11; // EAGAIN

    /// <summary>Sends glibc on to the next source of the line.</summary>
    public static byte[] Declined() =>
        MemoryMarshal.AsBytes([(int)NssStatus.Unavailable, (int)HostError.NoRecovery, NoEntry, 0, 0, 0, 0]).ToArray();

    /// <summary>A failure after which glibc asks no other source.</summary>
    public static byte[] Failure() =>
        MemoryMarshal.AsBytes([(int)NssStatus.NotFound, (int)HostError.NoRecovery, NoEntry, 0, 0, 0, 0]).ToArray();

    /// <summary>The reply, with the addresses turned as the resolver's options ask.</summary>
    public static byte[] Write(HookQuestion question, Resolution resolution, ResolverOptions options)
    {
        var groups = options.SpreadConnections ? resolution.Data.RoundRobinGroups : null;
        return Write(question, resolution, groups?.Rotate(resolution.Addresses) ?? resolution.Addresses);
    }

    private static byte[] Write(HookQuestion question, Resolution resolution, IReadOnlyList<IPAddress> addresses)
    {
        if (addresses.Count == 0)
        {
            var (status, hostError, error) = CodesOf(resolution.Status);
            return MemoryMarshal.AsBytes([(int)status, (int)hostError, error, 0, 0, 0, 0]).ToArray();
        }

        // A reverse answer repeats the address as it was given, though it may have been looked up unmapped.
        addresses = question.Address is { } asked ? [asked] : addresses;
        string[] names = [resolution.CanonicalName ?? resolution.Name, .. resolution.Data.Aliases];
        var text = Encoding.UTF8.GetBytes(string.Concat(names.Select(name => $"{name.Split('\0')[0]}\0")));
        var reply = new byte[HeadBytes + (addresses.Count * AddressBytes) + text.Length];
        var seconds = (int)resolution.TimeToLive.TotalSeconds;
        MemoryMarshal.AsBytes([(int)NssStatus.Success, 0, 0, seconds, addresses.Count, names.Length, text.Length]).CopyTo(reply);
        for (var i = 0; i < addresses.Count; i++)
        {
            WriteAddress(addresses[i], reply.AsSpan(HeadBytes + (i * AddressBytes), AddressBytes));
        }

        text.CopyTo(reply.AsSpan(^text.Length));
        return reply;
    }

    // None of them is UNAVAIL, which would send glibc on to the system's sources.
    private static (NssStatus Status, HostError HostError, int Error) CodesOf(ResolutionStatus status) =>
        status switch
        {
            ResolutionStatus.NoData => (NssStatus.NotFound, HostError.NoData, NoEntry),
            ResolutionStatus.TryAgain => (NssStatus.TryAgain, HostError.TryAgain, Again),
            ResolutionStatus.Failed => (NssStatus.TryAgain, HostError.Internal, InputOutput),
            _ => (NssStatus.NotFound, HostError.NotFound, NoEntry),
        };

    private static void WriteAddress(IPAddress address, Span<byte> into)
    {
        var isIPv4 = address.AddressFamily == AddressFamily.InterNetwork;
        MemoryMarshal.Write(into, isIPv4 ? NssModule.Inet : NssModule.Inet6);
        address.TryWriteBytes(into[sizeof(int)..], out _);
        MemoryMarshal.Write(into[^sizeof(uint)..], isIPv4 ? 0 : (uint)address.ScopeId);
    }
}
