using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Sources;
using Hostwalk.State;

namespace Hostwalk.Diagnostics;

/// <summary>Runs the real look-up with a trace, sends the probes that a diagnosis needs, and gathers the result.</summary>
internal static class Explainer
{
    public static async Task<Explanation> ExplainAsync(
        Request request,
        ResolverState state,
        bool mayProbe,
        CancellationToken cancellation
    )
    {
        cancellation.ThrowIfCancellationRequested();
        var (cache, time, trace) = (state.Cache, state.Options.TimeProvider, new Trace());
        var start = time.GetTimestamp();
        var resolution = await cache.ResolveAsync(request, trace, cancellation).ConfigureAwait(false);
        var elapsed = time.GetElapsedTime(start);

        var (lookup, steps, probes) = (cache.Lookup, trace.ToArray(), new Trace());
        var evidence = new Evidence(resolution, Planner.Plan(request.Name, lookup), steps, lookup.Snapshot);
        if (mayProbe && evidence.Capture is { SearchDomain: { } domain })
        {
            var replies = await lookup
                .Dns.AskAsync($"hostwalk-probe-{Random.Shared.Next():x8}.{domain}", request, new(probes, null, cancellation));
            evidence = evidence with { HasWildcard = replies.With(QueryOutcome.Answered) is not null };
        }
        else if (
            mayProbe
            && evidence.HostsEntry is not null
            && lookup.Snapshot.Sources.Has(SourceRule.Dns)
            && !NameSyntax.IsAtOrUnder(request.Name, "localhost")
            && !steps.Any(step => step is CandidateStep)
            && Idna.TryToAscii(request.Name, out var ascii, out _)
        )
        {
            evidence = evidence with
            {
                HiddenAddresses = (
                    await lookup.Dns.LookUpAsync(request with { Name = ascii }, new(probes, null, cancellation))
                ).Addresses,
            };
        }

        // A probe ends on the driver's thread, which the caller must not get.
        if (probes.ToArray().Length > 0)
        {
            await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        }

        cancellation.ThrowIfCancellationRequested();
        var probeSteps = Array.FindAll(probes.ToArray(), step => step is QueryStep);
        Array.ForEach(probeSteps, step => step.IsProbe = true);
        var flaws = state.Configuration.Findings.Where(finding => finding.IsRepair || finding.Severity != FindingSeverity.Note);
        return new(resolution, evidence.Plan, [.. steps, .. probeSteps], [.. Diagnosis.Of(evidence), .. flaws], elapsed);
    }
}
