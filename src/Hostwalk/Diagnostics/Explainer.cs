using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>Gathers the evidence: it runs the real look-up with a trace, and then the probes that this calls for.</summary>
internal static class Explainer
{
    // The share of one timeout that probes may take, which leaves some for judging and printing.
    private const double ShareOfTimeout = 0.9;

    // The module has just asked the same, so a stub that works has the reply at hand.
    private const int SecondsForStub = 2;
    private const int MostUpstreams = 3;

    public static async Task<Explanation> ExplainAsync(
        Request request,
        ResolverState state,
        bool mayProbe,
        CancellationToken cancellation
    )
    {
        cancellation.ThrowIfCancellationRequested();
        var cache = state.Lookups;
        var clock = state.Context.Clock;
        var trace = new Trace();
        var start = clock.Now;
        var resolution = await ModuleWait.ResolveAsync(request, cache, state, trace, cancellation).ConfigureAwait(false);
        var elapsed = clock.Now - start;

        var steps = trace.ToArray();
        var stubs = new StubFinder(state.Machine, cache.Lookup.Snapshot);
        var evidence = Gather(request, resolution, steps, cache.Lookup, state, stubs);
        var probes = new Trace();
        if (mayProbe)
        {
            evidence = await FollowModuleAsync(evidence, state, stubs, cancellation).ConfigureAwait(false);
            evidence = await ProbeAsync(evidence, cache.Lookup, state, probes, cancellation).ConfigureAwait(false);
        }

        cancellation.ThrowIfCancellationRequested();
        var findings = Diagnosis.Of(evidence with { Surroundings = Surroundings.Of(evidence, state, stubs) });
        var behindModule = evidence
            .Steps[steps.Length..]
            .OfType<QueryStep>()
            .Select(query => query.AsProbe("for what the module was told"));
        return new(resolution, evidence.Plan, [.. steps, .. behindModule, .. probes.ToArray()], findings, elapsed);
    }

    private static Evidence Gather(
        Request request,
        Resolution resolution,
        LookupStep[] steps,
        Lookup lookup,
        ResolverState state,
        StubFinder stubs
    )
    {
        var plan = Planner.Plan(request, lookup);
        request.TryToAscii(out var asked, out _);
        var names = steps.OfType<QueryStep>().Select(query => query.Name).DefaultIfEmpty(asked.Name);
        var listed =
            from servers in names.Select(lookup.Snapshot.GroupFor).DistinctBy(servers => servers.Domain)
            from server in servers.Servers
            let stub = stubs.Find(server)
            select new ListedServer(servers.Domain, server.EndpointIn(state.Machine.Network), server)
            {
                Stub = servers.Domain == "" ? stub : stub?.WithoutProbes($"names under {servers.Domain} go to {server} alone"),
            };
        return new(asked, resolution, plan, steps, lookup.Snapshot, lookup.Profile)
        {
            Servers = [.. listed.DistinctBy(server => (server.Domain, server.Endpoint))],
            ConfigurationFindings = ConfigurationCheck.ForLookup(state),
            IsForeign = state.Machine.Program is not null,
        };
    }

    // The module resolve shows none of its queries. The same server also speaks DNS, so the rules get that walk in their place.
    private static async Task<Evidence> FollowModuleAsync(
        Evidence evidence,
        ResolverState state,
        StubFinder stubs,
        CancellationToken cancellation
    )
    {
        var hasSpoken = Array.Exists(evidence.Sources, step =>
            step is { Source: SourceRule.Resolved, Status: not SourceStatus.Unavailable }
        );
        if (!hasSpoken || evidence.HasAsked(SourceRule.Dns))
        {
            return evidence;
        }

        var server = stubs.ResolvedServer();
        var listed = new ListedServer("", server.EndpointIn(state.Machine.Network), server) { Stub = stubs.Find(server) };
        if (evidence.HostsEntry is not null)
        {
            return evidence with { Servers = [listed] };
        }

        var followed = await WalkAsync(evidence, [listed], state, cancellation).ConfigureAwait(false);

        // Its DNS listener may be turned off. The servers that it sends a full name to can still be asked.
        if (Array.Exists(followed.Queries, query => query.Outcome == QueryOutcome.Unreachable))
        {
            var upstreams = evidence.IsForAddresses ? listed.Stub!.Route(evidence.BareName) : [];
            ListedServer[] behind =
            [
                .. from upstream in upstreams.Intersect(listed.Stub!.MayAsk(evidence.BareName)).Take(MostUpstreams)
                select new ListedServer("", upstream.Server.EndpointIn(state.Machine.Network), upstream.Server),
            ];
            followed = behind is [] ? evidence : await WalkAsync(evidence, behind, state, cancellation).ConfigureAwait(false);
        }

        // It has other sources than DNS.
        var isFound = Array.Exists(followed.Candidates, step => step.Outcome == QueryOutcome.Answered);
        return isFound == evidence.IsFound ? followed : evidence;
    }

    /// <summary>The evidence, with a walk at these servers as the module <c>resolve</c> would make it.</summary>
    private static async Task<Evidence> WalkAsync(
        Evidence evidence,
        ListedServer[] servers,
        ResolverState state,
        CancellationToken cancellation
    )
    {
        // It searches only names of one label.
        var search = evidence.BareName.Contains('.') ? SearchList.Empty : evidence.Snapshot.Dns.Search;
        var conf = new ResolvConf
        {
            Servers = [.. servers.Select(server => server.Setting)],
            Search = search,
            Timeout = new(SecondsForStub, Origin.Default),
            Attempts = new(1, Origin.Default),
        };
        var trace = new Trace();
        var source = new DnsSource(evidence.Snapshot with { Dns = conf }, evidence.Profile, state.Context);
        await source
            .LookUpAsync(evidence.Request, new(trace, null, cancellation))
            .AsTask(state.Machine.Pool)
            .ConfigureAwait(false);
        var walk = Array.FindAll(trace.ToArray(), step => step is QueryStep or CandidateStep);
        return new(
            evidence.Request,
            evidence.Resolution,
            evidence.Plan,
            [.. evidence.Steps, .. walk],
            evidence.Snapshot,
            evidence.Profile
        )
        {
            Servers = servers,
            ConfigurationFindings = evidence.ConfigurationFindings,
            IsForeign = evidence.IsForeign,
        };
    }

    private static async Task<Evidence> ProbeAsync(
        Evidence evidence,
        Lookup lookup,
        ResolverState state,
        Trace trace,
        CancellationToken cancellation
    )
    {
        var conf = lookup.Snapshot.Dns;
        var wait = ShareOfTimeout * TimeSpan.FromSeconds(Math.Max(1, conf.Timeout.Value));
        var plan = new ProbePlan(evidence, server => server.EndpointIn(state.Machine.Network));
        var rules = lookup.Profile.ServerRules(conf.DefaultGroup).Replies;
        using var prober = new Prober(state.Context, rules, wait, cancellation);
        var probing = Array.ConvertAll(plan.Probes($"hostwalk-probe-{Random.Shared.Next():x8}"), prober.RunAsync);
        var hidden = plan.WantsHiddenAnswer
            ? await AskDnsAsync(evidence.Request, lookup, state, trace, prober.Deadline).ConfigureAwait(false)
            : null;
        var results = await Task.WhenAll(probing).ConfigureAwait(false);
        trace.Add([.. results.SelectMany(result => result.Steps)]);
        return evidence with { Probes = results, HiddenAnswer = hidden };
    }

    /// <summary>The walk that the look-up never got to; null if it does not end in time.</summary>
    private static async Task<Answer?> AskDnsAsync(
        Request request,
        Lookup lookup,
        ResolverState state,
        Trace probes,
        CancellationToken deadline
    )
    {
        var trace = new Trace();
        try
        {
            return await lookup
                .Dns.LookUpAsync(request, new(trace, null, deadline))
                .AsTask(state.Machine.Pool)
                .ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            return null;
        }
        finally
        {
            probes.Add([.. trace.ToArray().OfType<QueryStep>().Select(query => query.AsProbe("for what DNS says"))]);
        }
    }
}
