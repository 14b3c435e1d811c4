using Hostwalk.Configuration;
using Hostwalk.Lookups;
using Hostwalk.Names;
using Hostwalk.Sources;
using Hostwalk.State;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>Takes one name's walk to each configured server alone.</summary>
internal static class ServerComparer
{
    public static async Task<ServerComparison> CompareAsync(Request request, ResolverState state, CancellationToken cancellation)
    {
        var snapshot = state.Lookups.Lookup.Snapshot;
        var servers = snapshot.Dns.Servers.Concat(snapshot.Dns.ExtraServers).DistinctBy(server => $"{server}");
        var runs = servers.Select(server => AskAsync(request, server, snapshot, state, cancellation));
        var outcomes = await Task.WhenAll(runs).ConfigureAwait(false);
        var first = outcomes[0].Resolution;
        var agree = Array.TrueForAll(
            outcomes,
            each => each.Resolution.Status == first.Status && each.Resolution.HasAnswerOf(first)
        );
        return new(request.Name, outcomes, differs: !agree);
    }

    private static async Task<ServerOutcome> AskAsync(
        Request request,
        ServerAddress server,
        Snapshot snapshot,
        ResolverState state,
        CancellationToken cancellation
    )
    {
        var alone = snapshot with
        {
            Dns = snapshot.Dns with { Servers = [server] },
            Sources = SourceList.Of(Origin.Option, SourceRule.Dns),
            ExtraHosts = null,
        };
        var profile = state.Profile.Delegates ? Profiles.Profile.For(ResolverProfile.Glibc) : state.Profile;
        var trace = new Trace();
        var lookup = new Lookup(alone, profile, state.Context);
        var answer = await lookup.RunAsync(request, new(trace, null, cancellation)).AsTask().ConfigureAwait(false);
        var resolution = answer.ToResolution(request.Name, state.Options.TimeProvider);
        return new($"{server}", server.Origin, snapshot.Dns.Servers.Contains(server), resolution, trace.ToArray());
    }
}
