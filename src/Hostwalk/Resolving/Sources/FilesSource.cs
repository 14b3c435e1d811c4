using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>The hosts file. It matches the name as given: no alias and no search list applies.</summary>
internal sealed class FilesSource(Snapshot snapshot, Profile profile, Network network) : ISource
{
    private const string Name = SourceRule.Files;

    private readonly Answer _noEntry = Answer.Missing(Name, $"no entry in {snapshot.HostsOrigin}", profile.Unlisted);

    public InlineTask<Answer> LookUpAsync(Request request, LookupContext context) => new(LookUp(request, context.Trace));

    public Answer LookUp(Request request, Trace? trace)
    {
        if (snapshot.Hosts is not { } hosts)
        {
            return Answer.Unavailable(Name, Absence(), profile.MissOf(request)) with
            {
                Status = profile.WithoutHostsFile,
                WasSkipped = profile.OverlooksMissingHostsFile(request.Family),
            };
        }

        var (answer, line) = request.Address is { } address ? NameOf(address, hosts) : AddressesOf(request, hosts);
        return trace is null || line is null ? answer : answer with { Entry = hosts.OriginOf(line) };
    }

    private string Absence()
    {
        var isShut = Array.Exists(
            snapshot.Findings,
            flaw => flaw.Code == FindingCodes.FileUnreadable && flaw.Place == snapshot.HostsOrigin
        );
        return $"{snapshot.HostsOrigin} {(isShut ? "cannot be read" : "is missing")}";
    }

    private (Answer, HostsLine?) NameOf(IPAddress address, HostsTable hosts)
    {
        if (profile.Reverse.FindIn(hosts, address, line => AddressOf(line, AddressFamily.Unspecified)) is not { } found)
        {
            return (_noEntry with { Result = ResolutionStatus.NotFound }, null);
        }

        var answer = found.Name is null
            ? Answer.From(
                Name,
                Verdict.FinalError,
                $"its entry in {snapshot.HostsOrigin} is no host name to {profile.Dialect.Reader}"
            )
            : Answer.Found(Name, [address], found.Name) with
            {
                Aliases = [.. found.Line.Names.Skip(1)],
            };
        return (answer, found.Line);
    }

    // Apart from the rest, whose closure would be allocated for each name that the file lacks.
    private (Answer, HostsLine?) AddressesOf(Request request, HostsTable hosts) =>
        hosts.Find(request.Name) is [_, ..] lines ? AddressesOn(lines, request) : (_noEntry, null);

    private (Answer, HostsLine?) AddressesOn(HostsLine[] lines, Request request)
    {
        var match = profile.Choose(lines, line => AddressOf(line, request.Family), request.Family, snapshot.Multi.Value);
        if (match.Line is not { } first)
        {
            return (_noEntry, null);
        }

        if (match.Addresses is [])
        {
            var isZoneUnknown = Array.Exists(lines, line => AddressOf(line, request.Family) is null);
            var reason =
                $"{snapshot.HostsOrigin} has it only {(isZoneUnknown ? "with an unknown zone" : "in the other address family")}";
            return (Answer.Missing(Name, reason, profile.WrongFamily) with { IsFinal = true }, first);
        }

        var canonicalName = profile.MayBeCanonicalInHosts(first.Names[0]) ? first.Names[0] : request.Name;
        var aliases = lines is [_] ? first.Names[1..] : MergedAliases(lines, first, request.Family);
        return (Answer.Found(Name, match.Addresses, canonicalName) with { Aliases = aliases }, first);
    }

    // With multi on, each further line of the family adds its aliases, and then its own name if that is new.
    private string[] MergedAliases(HostsLine[] lines, HostsLine first, AddressFamily family) =>
        [
            .. first.Names[1..],
            .. from line in lines
            where
                snapshot.Multi.Value
                && line != first
                && profile.Choose([line], each => AddressOf(each, family), family, isMulti: true).Addresses.Length > 0
            from name in line.Names[0] == first.Names[0] ? line.Names[1..] : [.. line.Names[1..], line.Names[0]]
            select name,
        ];

    private IPAddress? AddressOf(HostsLine line, AddressFamily family) =>
        profile.WithZone(line.Address!.Value, family, network.InterfaceIndex);
}
