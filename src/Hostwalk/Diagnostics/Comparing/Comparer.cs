using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>Puts one name through every profile, each with its own exact reading of the same files.</summary>
internal static class Comparer
{
    public static ProfileComparison ComparePlans(string name, ResolverState state)
    {
        var request = Request.ForAddresses(name, AddressFamily.Unspecified);
        var sides = Array.ConvertAll(Profile.All, choice => Plan(request, state, choice));
        return Compare(name, sides, side => side.HasCandidatesOf(sides[0]));
    }

    public static async Task<ProfileComparison> CompareAsync(Request request, ResolverState state, CancellationToken cancellation)
    {
        var runs = Profile.All.Select(choice => LookUpAsync(request, state, choice, cancellation));
        var sides = await Task.WhenAll(runs).ConfigureAwait(false);
        return Compare(request.Name, sides, side => side.HasAnswerOf(sides[0]));
    }

    private static Side Plan(Request request, ResolverState state, ResolverProfile choice)
    {
        using var twin = Twin(state, choice);
        return new(InAscii(request), twin.Profile, twin.Snapshot, Planner.Plan(request.Name, twin.Lookups.Lookup), null);
    }

    private static async Task<Side> LookUpAsync(
        Request request,
        ResolverState state,
        ResolverProfile choice,
        CancellationToken cancellation
    )
    {
        using var twin = Twin(state, choice);
        var explanation = await Explainer.ExplainAsync(request, twin, mayProbe: false, cancellation).ConfigureAwait(false);
        return new(InAscii(request), twin.Profile, twin.Snapshot, explanation.Plan, explanation);
    }

    private static Request InAscii(Request request) =>
        Idna.TryToAscii(request.Name, out var ascii, out _) ? request with { Name = ascii } : request;

    private static ResolverState Twin(ResolverState state, ResolverProfile choice)
    {
        var options = state.Options.Copy();
        options.ReadExactly = true;
        options.ParallelSearch = false;
        options.CacheSize = 0;
        return new(state.Machine, Profile.For(choice), options, sharesPipesWith: state.Snapshot);
    }

    private static ProfileComparison Compare(string name, Side[] sides, Predicate<Side> agrees)
    {
        ProfileOutcome OutcomeOf(Side side) =>
            new(side.Profile.Name, side.Plan, side.Explanation, [.. Differences.Between(sides[0], side).Distinct()]);

        return new(name, Array.ConvertAll(sides, OutcomeOf), differs: !Array.TrueForAll(sides, agrees));
    }
}
