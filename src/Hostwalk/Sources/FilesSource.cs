using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Profiles;
using Hostwalk.Transport;

namespace Hostwalk.Sources;

/// <summary>The hosts file. It matches the name as given: no alias and no search list applies.</summary>
internal sealed class FilesSource(Snapshot snapshot, Profile profile, Network network) : ISource
{
    private const string Name = SourceRule.Files;

    private readonly Answer _noEntry = Answer.Missing(Name, $"no entry in {snapshot.HostsOrigin}");

    public Job<Answer> LookUpAsync(Request request, LookupContext context) => new(LookUp(request, context.Trace));

    public Answer LookUp(Request request, Trace? trace)
    {
        if (snapshot.Hosts is not { } hosts)
        {
            return Answer.Unavailable(Name, $"{snapshot.HostsOrigin} is missing", ResolutionStatus.NotFound) with
            {
                WasSkipped = profile.OverlooksMissingHostsFile(request.Family),
            };
        }

        var (answer, line) = request.Address is { } address ? NameOf(address, hosts) : AddressesOf(request, hosts);
        return trace is null || line is null ? answer : answer with { Entry = hosts.OriginOf(line) };
    }

    private (Answer, HostsLine?) NameOf(IPAddress address, HostsTable hosts) =>
        hosts.Find(address.Unmapped()) is { } line ? (Answer.Found(Name, [address], line.Names[0]), line) : (_noEntry, null);

    private (Answer, HostsLine?) AddressesOf(Request request, HostsTable hosts)
    {
        if (hosts.Find(request.Name) is not [_, ..] lines)
        {
            return (_noEntry, null);
        }

        var match = profile.Choose(lines, AddressOf, request.Family, snapshot.Multi.Value);
        if (match.Line is not { } first)
        {
            return (_noEntry, null);
        }

        if (match.Addresses is [])
        {
            var reason = $"{snapshot.HostsOrigin} has it only in the other address family";
            return (Answer.Missing(Name, reason, profile.WrongFamily) with { IsFinal = true }, first);
        }

        var canonicalName = profile.MayBeCanonicalInHosts(first.Names[0]) ? first.Names[0] : request.Name;
        return (Answer.Found(Name, match.Addresses, canonicalName), first);
    }

    private IPAddress? AddressOf(HostsLine line) => line.Address?.Resolve(network.InterfaceIndex);
}
