using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>
/// Runs the look-up of a diagnosis, and gives up on an NSS module that does not answer. Behind a silent upstream, the module
/// <c>resolve</c> takes two minutes.
/// </summary>
internal static class ModuleWait
{
    // Longer than the waits of multicast DNS, after which a module gives its own verdict.
    private static readonly TimeSpan Longest = TimeSpan.FromSeconds(12);

    public static async Task<Resolution> ResolveAsync(
        Request request,
        CachedLookup cache,
        ResolverState state,
        Trace trace,
        CancellationToken cancellation
    )
    {
        var clock = state.Context.Clock;
        var sources = cache.Lookup.Snapshot.Sources;
        var start = clock.Now;
        using var abandon = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var resolving = cache.ResolveAsync(request, trace, abandon.Token);
        var mayCallModule = state.Machine.LoadsModules && !state.Profile.Delegates && request.Kind != RequestKind.Records;
        while (mayCallModule && !resolving.IsCompleted)
        {
            var done = trace.ToArray().OfType<SourceStep>().ToArray();
            var waited = done.Aggregate(clock.Now - start, (left, step) => left - step.Elapsed);
            var running = sources.Rules.ElementAtOrDefault(done.Length)?.Name;
            var isModule = running is not (null or SourceRule.Files or SourceRule.Dns);
            if (isModule && waited >= Longest)
            {
                await abandon.CancelAsync().ConfigureAwait(false);
                return GiveUp(running!, sources.Origin, waited, trace).ToResolution(request.Name, state.Options.TimeProvider);
            }

            Task pause = resolving.WaitAsync(TimeSpan.FromSeconds(1), clock.Provider, CancellationToken.None);
            await pause.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        return await resolving.ConfigureAwait(false);
    }

    private static Answer GiveUp(string module, Origin origin, TimeSpan waited, Trace trace)
    {
        var reason = $"{module} has not answered yet, and was not waited for any longer";
        var answer = new Answer(module, SourceStatus.TryAgain, ResolutionStatus.TryAgain, new(Basis.Failure)) { Reason = reason };
        trace.Add(
            new SourceStep(module, answer.Status, SourceAction.Return, origin, null, reason)
            {
                Result = answer.Result,
                HasFailed = true,
                Elapsed = waited,
            }
        );
        return answer;
    }
}
