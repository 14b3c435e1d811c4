using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>What the search list did to the look-up.</summary>
internal static class SearchFaults
{
    public static IEnumerable<Finding?> Of(Evidence evidence) =>
        [Wildcard(evidence), EndedEarly(evidence), WastedQueries(evidence)];

    /// <summary>The candidate that kept later ones from being asked, if they might have fared better.</summary>
    public static CandidateStep? EarlyEnd(Evidence evidence)
    {
        var cause = evidence.Steps.OfType<StopStep>().Select(stop => stop.CutShortBy).FirstOrDefault(step => step is not null);
        if (cause is null or { Outcome: QueryOutcome.Unreachable or QueryOutcome.NoSocket } || Skipped(evidence) is [])
        {
            return null;
        }

        // A query that was lost says nothing against its search domain.
        if (evidence.Probed(Purpose.Again).Any(probe => probe.Name == cause.Name && probe.Outcome.IsReply()))
        {
            return null;
        }

        return evidence.Queries.Concat(evidence.Probed(Purpose.Alive)).Any(query => query.Outcome.IsReply()) ? cause : null;
    }

    // A name may have records of its own beside a wildcard, so the made-up name must get the same answer.
    private static Finding? Wildcard(Evidence evidence)
    {
        if (evidence.Winner is not { } capture || evidence.Probed(Purpose.Wildcard).FirstOrDefault() is not { } probe)
        {
            return null;
        }

        var own = Array.Find(evidence.Endings, ending => ending.Name == capture.Name && ending.Contents() is not [])!;
        var given = probe.Contents();
        var isSameAnswer = given.Intersect(own.Contents()).Any() || own.Aliases.Count > 0;
        if (given is [] || !isSameAnswer || !probe.Aliases.Take(1).SequenceEqual(own.Aliases.Take(1)))
        {
            return null;
        }

        return Finding.Warning(
            FindingCodes.WildcardCapture,
            evidence.Snapshot.Dns.Search.Origin,
            $"{capture.SearchDomain} answers for every name, so it captured {evidence.Name}.",
            $"The {(evidence.IsForRecords ? "records" : "addresses")} are those of {capture.Name}.",
            Dots(evidence) > 0
                ? SkipSearch(evidence)
                : $"Write the full name, or take {capture.SearchDomain} off the search list."
        );
    }

    private static Finding? EndedEarly(Evidence evidence)
    {
        if (EarlyEnd(evidence) is not { } cause)
        {
            return null;
        }

        // A name with a CNAME, or with addresses of the other family, may well be the one that was meant.
        var isInUse =
            cause.Outcome == QueryOutcome.DeadEnd
            || evidence.Probed(Purpose.OtherFamily).Any(probe => probe.Name == cause.Name && probe.Addresses.Count > 0);
        var skipped = Skipped(evidence);
        var finding = Finding.Warning(
            FindingCodes.SearchEndedEarly,
            evidence.Snapshot.Dns.Search.Origin,
            $"\"{cause.Description}\" for {cause.Name} ended the search early.",
            $"{string.Join(", ", skipped)} {(skipped.Length == 1 ? "was" : "were")} never asked.",
            WayPast(cause, isInUse)
        );
        return finding.AsNoteIf(isInUse);
    }

    private static string WayPast(CandidateStep cause, bool isInUse)
    {
        if (isInUse)
        {
            return "If another name was meant, write it in full, with a final dot.";
        }

        return cause.SearchDomain is { } domain
            ? $"Make the server say \"no such name\" there, move {domain} down the list, or write the full name with a final dot."
            : "Write the full name with a final dot.";
    }

    private static Finding? WastedQueries(Evidence evidence)
    {
        var others = evidence.Steps.OfType<QueryStep>().Where(query => query.Name != evidence.Winner?.Name);
        var wasted = others.Sum(query => 1 + query.Resends);
        if (evidence.Winner is not { SearchDomain: null } || Dots(evidence) == 0 || wasted == 0)
        {
            return null;
        }

        return Finding.Note(
            FindingCodes.WastedQueries,
            evidence.Snapshot.Dns.Ndots.Origin,
            $"The search list wasted {Spelling.Count(wasted, "query", "queries")} before {evidence.Name} itself was asked.",
            "Every uncached look-up of this name pays for them.",
            SkipSearch(evidence)
        );
    }

    private static string[] Skipped(Evidence evidence)
    {
        var planned = evidence.Plan.Candidates.Select(candidate => candidate.Name);
        return [.. planned.Except(evidence.Candidates.Select(step => step.Name), StringComparer.OrdinalIgnoreCase)];
    }

    private static int Dots(Evidence evidence) => evidence.Name.AsSpan().Count('.');

    // Lowering ndots would also do, but musl would then stop searching other names.
    private static string SkipSearch(Evidence evidence) => $"Write \"{evidence.Name}.\" with its final dot.";
}
