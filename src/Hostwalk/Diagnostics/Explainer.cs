using Hostwalk.Diagnostics.Probing;
using Hostwalk.Lookups;
using Hostwalk.Names;
using Hostwalk.Sources;
using Hostwalk.State;

namespace Hostwalk.Diagnostics;

/// <summary>Gathers the evidence: it runs the real look-up with a trace, and then the probes that this calls for.</summary>
internal static class Explainer
{
    // The share of one timeout that probes may take, which leaves some for judging and printing.
    private const double ShareOfTimeout = 0.9;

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
        var resolution = await cache.ResolveAsync(request, trace, cancellation).ConfigureAwait(false);
        var elapsed = clock.Now - start;

        var evidence = Gather(request, resolution, trace.ToArray(), cache.Lookup, state);
        var probes = new Trace();
        if (mayProbe)
        {
            evidence = await ProbeAsync(evidence, cache.Lookup, state, probes, cancellation).ConfigureAwait(false);
        }

        cancellation.ThrowIfCancellationRequested();
        return new(resolution, evidence.Plan, [.. evidence.Steps, .. probes.ToArray()], Diagnosis.Of(evidence), elapsed);
    }

    private static Evidence Gather(Request request, Resolution resolution, LookupStep[] steps, Lookup lookup, ResolverState state)
    {
        var plan = Planner.Plan(request, lookup);
        request.TryToAscii(out var asked, out _);
        var names = steps.OfType<QueryStep>().Select(query => query.Name).DefaultIfEmpty(asked.Name);
        var listed =
            from servers in names.Select(lookup.Snapshot.GroupFor).DistinctBy(servers => servers.Domain)
            from server in servers.Servers
            select new ListedServer(servers.Domain, server.EndpointIn(state.Machine.Network), server);
        return new(asked, resolution, plan, steps, lookup.Snapshot, lookup.Profile)
        {
            Servers = [.. listed.DistinctBy(server => (server.Domain, server.Endpoint))],
            Flaws = ConfigurationCheck.ForLookup(state),
            IsForeign = state.Machine.Program is not null,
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
        using var timeout = new CancellationTokenSource(wait, state.Options.TimeProvider);
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(
            timeout.Token,
            cancellation,
            state.Context.Disposal
        );

        var plan = new ProbePlan(evidence);
        var rules = lookup.Profile.ServerRules(conf.DefaultGroup).Replies;
        using var prober = new Prober(state.Machine.Network, state.Context.Clock, state.Options, rules);
        var probing = Array.ConvertAll(
            plan.Probes($"hostwalk-probe-{Random.Shared.Next():x8}"),
            probe => prober.RunAsync(probe, deadline.Token)
        );
        var hidden = plan.WantsHiddenAnswer
            ? await AskDnsAsync(evidence.Request, lookup, trace, deadline.Token).ConfigureAwait(false)
            : null;
        var results = await Task.WhenAll(probing).ConfigureAwait(false);
        trace.Add([.. results.SelectMany(result => result.Steps)]);
        return evidence with { Probes = results, HiddenAnswer = hidden };
    }

    /// <summary>The walk that the look-up never got to; null if it does not end in time.</summary>
    private static async Task<Answer?> AskDnsAsync(Request request, Lookup lookup, Trace probes, CancellationToken deadline)
    {
        var trace = new Trace();
        try
        {
            return await lookup.Dns.LookUpAsync(request, new(trace, null, deadline)).AsTask().ConfigureAwait(false);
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
