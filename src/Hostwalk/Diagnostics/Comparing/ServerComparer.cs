using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>Takes one name's walk to each server alone. Candidates of other groups still go to their own.</summary>
internal static class ServerComparer
{
    public static async Task<ServerComparison> CompareAsync(Request request, ResolverState state, CancellationToken cancellation)
    {
        var lookup = state.Lookups.Lookup;
        var snapshot = lookup.Snapshot;
        var candidates = Planner
            .Plan(request, lookup)
            .Candidates.Select(candidate => candidate.Name)
            .DefaultIfEmpty(request.Name);
        var runs =
            from servers in candidates.Select(snapshot.GroupFor).DistinctBy(servers => servers.Domain)
            let listed = servers.Domain == "" ? servers.Servers.Concat(snapshot.Dns.ExtraServers) : servers.Servers
            from server in listed.DistinctBy(server => $"{server}")
            select AskAsync(request, servers, server, snapshot, state, cancellation);
        var outcomes = await Task.WhenAll(runs).ConfigureAwait(false);
        var first = outcomes[0].Resolution;
        var agree = Array.TrueForAll(outcomes, each =>
            each.Resolution.Status == first.Status && each.Resolution.HasAnswerOf(first)
        );
        return new(request.Name, outcomes, differs: !agree);
    }

    private static async Task<ServerOutcome> AskAsync(
        Request request,
        ServerGroup group,
        ServerAddress server,
        Snapshot snapshot,
        ResolverState state,
        CancellationToken cancellation
    )
    {
        var alone = snapshot with
        {
            Dns = group.Domain == "" ? snapshot.Dns with { Servers = [server] } : snapshot.Dns,
            DomainServers = Array.ConvertAll(snapshot.DomainServers, each =>
                each.Domain == group.Domain ? each with { Servers = [server] } : each
            ),
            Sources = SourceList.Of(Origin.Option, SourceRule.Dns),
            ExtraHosts = null,
        };
        var profile = state.Profile.Delegates ? Profiles.Profile.For(ResolverProfile.Glibc) : state.Profile;
        var trace = new Trace();
        var lookup = new Lookup(alone, profile, state.Context);
        var answer = await lookup
            .RunAsync(request, new(trace, null, cancellation))
            .AsTask(state.Machine.Pool)
            .ConfigureAwait(false);
        var resolution = answer.ToResolution(request.Name, state.Options.TimeProvider);
        return new($"{server}", server.Origin, group.Servers.Contains(server), resolution, trace.ToArray())
        {
            Domain = group.Domain == "" ? null : group.Domain,
        };
    }
}
