using Hostwalk.Configuration;
using Hostwalk.Profiles;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>Why two profiles that both went to DNS did not make the same of a candidate.</summary>
internal sealed class WalkDifferences(Side glibc, Side other)
{
    public IEnumerable<string> InAnswers()
    {
        if (glibc.Source(SourceRule.Dns) is not { } ours || other.Source(SourceRule.Dns) is not { } theirs)
        {
            return [];
        }

        // Where DNS gave both the same, it parts them only if nsswitch.conf then acts on another status.
        var isDecided = glibc.Resolution.Addresses.Count + other.Resolution.Addresses.Count > 0;
        if (isDecided && ours.Addresses.ToHashSet().SetEquals(theirs.Addresses))
        {
            return ours.Action != theirs.Action && glibc.HasSourcesOf(other) ? InActions() : [];
        }

        if (!isDecided && (glibc.Resolution.Status != ours.Result || other.Resolution.Source != glibc.Resolution.Source))
        {
            return [];
        }

        if (Objects(glibc) != Objects(other))
        {
            return other.Rule(Topic.Names);
        }

        var causes = Telling(glibc, isDecided).SelectMany(step => Why(glibc, other, step));
        string[] all = [.. causes, .. Telling(other, isDecided).SelectMany(step => Why(other, glibc, step))];
        return all is [] && !isDecided ? InReporting(ours, theirs) : all;
    }

    /// <summary>For look-ups that came to the same end by different ways.</summary>
    public IEnumerable<string> InNamesAsked()
    {
        var at = glibc.Asked.Zip(other.Asked).TakeWhile(pair => pair.First.Name == pair.Second.Name).Count();
        if (glibc.Asked is [] || other.Asked is [])
        {
            return [];
        }

        if (at < glibc.Asked.Length && at < other.Asked.Length && !IsCut(glibc) && !IsCut(other))
        {
            return PlanDifferences.About([glibc.Asked[at].Name, other.Asked[at].Name], glibc, other);
        }

        var onlyOurs = Array.Find(glibc.Asked, step => other.Candidate(step.Name) is null);
        var onlyTheirs = Array.Find(other.Asked, step => glibc.Candidate(step.Name) is null);
        return
        [
            .. onlyOurs is null ? [] : Why(glibc, other, onlyOurs),
            .. onlyTheirs is null ? [] : Why(other, glibc, onlyTheirs),
        ];
    }

    private static bool Objects(Side side) => side.Profile.Objection(side.Request.Name, side.Request.Family) is not null;

    private static CandidateStep? Cut(Side side) =>
        side.Steps<StopStep>().Select(stop => stop.CutShortBy).FirstOrDefault(step => step is not null);

    private static bool IsCut(Side side) => Cut(side) is not null;

    private static CandidateStep? Winner(Side side) => Array.Find(side.Asked, step => step.Outcome == QueryOutcome.Answered);

    /// <summary>The candidates that a side's result rests on.</summary>
    private static IEnumerable<CandidateStep> Telling(Side side, bool isDecided) =>
        side.Asked.Where(step =>
            isDecided
                ? step.Outcome == QueryOutcome.Answered
                : step.Outcome is not (QueryOutcome.NoSuchName or QueryOutcome.Unsendable)
        );

    /// <summary>Why what one side got for a candidate is not what the other got.</summary>
    private IEnumerable<string> Why(Side has, Side lacks, CandidateStep step)
    {
        if (lacks.Candidate(step.Name) is not null)
        {
            return new ExchangeDifferences(glibc, other, step.Name).Causes();
        }

        if (!lacks.Planned.Contains(step.Name) || (Cut(lacks) ?? Winner(lacks)) is not { } stop)
        {
            return PlanDifferences.About([step.Name], glibc, other);
        }

        // It never got there, so the matter is why the one that did was not held up at the same place.
        var passed = has.Candidate(stop.Name);
        if (passed is null)
        {
            var planned = PlanDifferences.About([step.Name, stop.Name], glibc, other);
            return planned is [] && Cut(has) is { } cut ? AfterSame(cut) : planned;
        }

        return passed.Outcome == stop.Outcome && stop.Outcome != QueryOutcome.Answered
            ? AfterSame(stop)
            : new ExchangeDifferences(glibc, other, stop.Name).Causes();
    }

    private string[] InActions() => InNamesAsked().ToArray() is [_, ..] causes ? causes : other.Rule(Topic.Actions);

    private string[] AfterSame(CandidateStep step) =>
        other.Rule(
            step.Outcome switch
            {
                QueryOutcome.Unsendable => Topic.SkippedCandidates,
                QueryOutcome.DeadEnd => Topic.DeadEnd,
                QueryOutcome.NoData or QueryOutcome.NoRecursion when Cut(other) is not null => Topic.EmptyAnswer,
                _ => Topic.ServerError,
            }
        );

    private string[] InReporting(SourceStep ours, SourceStep theirs)
    {
        if (glibc.Asked.Length > 0 && other.Asked is [])
        {
            return other.Rule(Topic.SkippedCandidates);
        }

        return ours.Result == theirs.Result ? [] : other.Rule(Topic.Reporting);
    }
}
