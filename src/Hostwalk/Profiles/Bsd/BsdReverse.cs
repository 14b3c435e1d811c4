using Hostwalk.Configuration;

namespace Hostwalk.Profiles.Bsd;

/// <summary><c>getnameinfo</c> of the BSDs.</summary>
/// <param name="failure">What a query without an answer reads as, whatever the cause.</param>
/// <param name="unusable">What an answer without a usable name reads as.</param>
internal sealed class BsdReverse(Verdict failure, ResolutionStatus unusable) : ReverseRules
{
    private const byte FirstMulticast = 224;

    public override bool Dismisses(IPAddress address) =>
        address.GetAddressBytes() switch
        {
            [var network, _, _, _] => network is 0 or >= FirstMulticast,
            [0, ..] => !address.IsIPv4MappedToIPv6 && !IPAddress.IsLoopback(address),
            _ => address.IsIPv6LinkLocal || address.IsIPv6Multicast,
        };

    public override HostsName? FindIn(HostsTable hosts, IPAddress address, Func<HostsLine, IPAddress?> addressOf) =>
        hosts.Find(address).FirstOrDefault() is { } line ? new(line, line.Names.FirstOrDefault("")) : null;

    public override Verdict Conclude(Miss miss) =>
        miss.Outcome is QueryOutcome.DeadEnd or QueryOutcome.BadName or QueryOutcome.Malformed
            ? new(unusable, SourceStatus.Unavailable)
            : failure;
}
