using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>
/// Finds the rules that made a profile part from glibc for one name. It starts from what one has and the other lacks, and
/// follows that back through sources, walk and exchange. Where the trail gives out it names no rule, rather than a likely one.
/// </summary>
internal static class Differences
{
    public static IEnumerable<string> Between(Side glibc, Side other)
    {
        if (IsAddress(glibc) || IsAddress(other))
        {
            return AsAddress(glibc, other);
        }

        if (other.Explanation is null)
        {
            return InPlans(glibc, other);
        }

        if (glibc.HasAnswerOf(other) && glibc.Resolution.Status == other.Resolution.Status)
        {
            return new WalkDifferences(glibc, other).InNamesAsked();
        }

        string[] within = [.. HostsDifferences.Between(glibc, other), .. new WalkDifferences(glibc, other).InAnswers()];
        return within is [] ? InSources(glibc, other) : within;
    }

    private static bool IsAddress(Side side) =>
        NumericAddress.Parse(side.Request.Name, side.Profile.Dialect.Addresses) is { } written
        && !side.Profile.TakesForName(written.Address.Fits(side.Request.Family), isZoneKnown: true);

    private static string[] AsAddress(Side glibc, Side other)
    {
        if (IsAddress(glibc) != IsAddress(other))
        {
            return other.Rule(Topic.AddressForms);
        }

        if (other.Explanation is null || glibc.HasAnswerOf(other))
        {
            return [];
        }

        return other.Rule(other.Request.Name.Contains('%') ? Topic.Zones : Topic.MappedAddresses);
    }

    private static string[] InPlans(Side glibc, Side other)
    {
        if (glibc.HasCandidatesOf(other))
        {
            return [];
        }

        if (glibc.Plan.IsInvalidName != other.Plan.IsInvalidName)
        {
            return other.Rule(Topic.Names);
        }

        return glibc.Snapshot.Sources.Has(SourceRule.Dns) == other.Snapshot.Sources.Has(SourceRule.Dns)
            ? PlanDifferences.About([.. glibc.Planned, .. other.Planned], glibc, other)
            : new ReadingDifferences(glibc, other).InSources();
    }

    private static string[] InSources(Side glibc, Side other)
    {
        static string WatchState(Side side) =>
            string.Join(' ', side.Steps<SourceStep>().Select(step => $"{step.Source} {step.Action}"));

        if (glibc.HasSourcesOf(other) || WatchState(glibc) == WatchState(other))
        {
            return [];
        }

        // Two failures that DNS already reported differently would differ in any order of the sources.
        var ours = glibc.Source(SourceRule.Dns);
        var theirs = other.Source(SourceRule.Dns);
        var isMoot = glibc.HasAnswerOf(other) && ours is not null && theirs is not null && ours.Result != theirs.Result;
        return isMoot ? [] : new ReadingDifferences(glibc, other).InSources();
    }
}
