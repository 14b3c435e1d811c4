using Hostwalk.Profiles;
using Hostwalk.Sources;
using Hostwalk.State;

namespace Hostwalk.Diagnostics;

/// <summary>Puts one name through every profile, each with its own exact reading of the same files.</summary>
internal static class Comparer
{
    public static ProfileComparison ComparePlans(string name, ResolverState state) =>
        Compare(name, Array.ConvertAll(Profile.All, choice =>
            {
                using var twin = Twin(state, choice);
                return new Side(twin.Profile, twin.Snapshot, Planner.Plan(name, twin.Cache.Lookup), null);
            }));

    public static async Task<ProfileComparison> CompareAsync(
        Request request,
        ResolverState state,
        CancellationToken cancellation
    ) =>
        Compare(
            request.Name,
            await Task.WhenAll(
                    Profile.All.Select(async choice =>
                    {
                        using var twin = Twin(state, choice);
                        var explanation = await Explainer
                            .ExplainAsync(request, twin, mayProbe: false, cancellation)
                            .ConfigureAwait(false);
                        return new Side(twin.Profile, twin.Snapshot, explanation.Plan, explanation);
                    })
                )
                .ConfigureAwait(false)
        );

    private static ResolverState Twin(ResolverState state, ResolverProfile choice)
    {
        var options = state.Options.Copy();
        (options.ReadExactly, options.ParallelSearch, options.CacheSize) = (true, false, 0);
        return new(state.Machine, Profile.For(choice), options, sharesPipesWith: state.Snapshot);
    }

    private static ProfileComparison Compare(string name, Side[] sides) =>
        new(
            name,
            Array.ConvertAll(sides, side => new ProfileOutcome(
                side.Profile.Name,
                side.Plan,
                side.Explanation,
                [.. Differences.Between(sides[0], side)]
            )),
            sides.Any(side => side.Explanation is null ? !side.HasCandidatesOf(sides[0]) : !side.HasAddressesOf(sides[0]))
        );
}
