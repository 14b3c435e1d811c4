using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Profiles;

namespace Hostwalk.Sources;

/// <summary>The hosts file. It matches the name as given: no alias and no search list applies.</summary>
internal sealed class FilesSource(Snapshot snapshot, Profile profile, Network network) : ISource
{
    private const string Name = SourceRule.Files;

    private readonly Answer _noEntry = Answer.Missing(Name, $"no entry in {snapshot.HostsOrigin}", Answer.Lasting);

    public ValueTask<Answer> LookUpAsync(Request request, Trace? trace, CancellationToken cancellation) =>
        new(
            snapshot.Hosts switch
            {
                null => Answer.Unavailable(
                    Name,
                    $"{snapshot.HostsOrigin} is missing",
                    Answer.Lasting,
                    ResolutionStatus.NotFound
                ) with
                {
                    WasSkipped = profile.OverlooksMissingHostsFile(request.Family),
                },
                var hosts when request.Address is { } address => hosts.Find(address.Unmapped()) is { } line
                    ? Answer.Found(Name, [address], line.Names[0], Answer.Lasting) with
                    {
                        Entry = trace is null ? null : hosts.OriginOf(line),
                    }
                    : _noEntry,
                var hosts => hosts.Find(request.Name) is [_, ..] lines ? Choose(hosts, lines, request, trace) : _noEntry,
            }
        );

    private Answer Choose(HostsTable hosts, HostsLine[] lines, Request request, Trace? trace)
    {
        var match = profile.Choose(
            lines,
            line => line.Address?.Resolve(network.InterfaceIndex),
            request.Family,
            snapshot.Multi.Value
        );
        if (match.Line is not { } first)
        {
            return _noEntry;
        }

        var answer =
            match.Addresses.Length > 0
                ? Answer.Found(
                    Name,
                    match.Addresses,
                    profile.MayBeCanonicalInHosts(first.Names[0]) ? first.Names[0] : request.Name,
                    Answer.Lasting
                )
                : Answer.Missing(
                    Name,
                    $"{snapshot.HostsOrigin} has it only in the other address family",
                    Answer.Lasting,
                    profile.WrongFamily
                ) with
                {
                    IsFinal = true,
                };
        return trace is null ? answer : answer with { Entry = hosts.OriginOf(first) };
    }
}
