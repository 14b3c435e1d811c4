using Hostwalk.Configuration;
using Hostwalk.Profiles;

namespace Hostwalk.Diagnostics;

/// <summary>What one profile read, planned and, unless offline, found.</summary>
internal sealed record Side(Profile Profile, Snapshot Snapshot, SearchPlan Plan, Explanation? Explanation)
{
    public Resolution? Resolution => Explanation?.Resolution;

    public T[] Steps<T>() => [.. Explanation?.Steps.OfType<T>() ?? []];

    public bool HasCandidatesOf(Side other) =>
        Plan
            .Candidates.Select(c => c.Name)
            .SequenceEqual(other.Plan.Candidates.Select(c => c.Name), StringComparer.OrdinalIgnoreCase);

    public bool HasAddressesOf(Side other) => Resolution!.Addresses.ToHashSet().SetEquals(other.Resolution!.Addresses);
}

/// <summary>
/// Finds the matters on which two profiles parted for one name, by where their readings, plans and steps differ.
/// </summary>
internal static class Differences
{
    public static IEnumerable<string> Between(Side first, Side other) =>
        from topic in InPlans(first, other).Concat(InLookups(first, other)).Distinct()
        let rule = other.Profile.Rule(topic)
        where rule != first.Profile.Rule(topic)
        select rule;

    private static List<Topic> InPlans(Side first, Side other)
    {
        if (first.HasCandidatesOf(other))
        {
            return [];
        }

        if (first.Plan.Candidates.Count == 0 || other.Plan.Candidates.Count == 0)
        {
            return first.Snapshot.Sources.Has(SourceRule.Dns) != other.Snapshot.Sources.Has(SourceRule.Dns) ? [Topic.Sources]
                : first.Plan.Name is [>= '0' and <= '9', ..]
                && Names.NumericAddress.Parse(first.Plan.Name, first.Profile.Dialect.Addresses) is not null
                    ? [Topic.Numbers]
                : [Topic.Names];
        }

        // With the first profile's settings in its hands, whatever still differs is due to the other's own order.
        var (ours, theirs) = (first.Snapshot.Dns, other.Snapshot.Dns);
        var isAliased = first.Plan.Settings.Any(setting => setting.Name == "alias");
        var (expected, actual) = (
            first.Profile.RouteFor(first.Plan.Name, first.Snapshot),
            other.Profile.RouteFor(first.Plan.Name, first.Snapshot)
        );
        var isReordered =
            (expected.AsIsFirst, expected.Suffixes.Length, expected.AsIsLast)
            != (actual.AsIsFirst, actual.Suffixes.Length, actual.AsIsLast);
        var topics = new List<Topic>();
        topics.AddRange(
            isAliased ? [Topic.Aliases]
            : isReordered ? [Topic.Order]
            : []
        );
        if (
            !ours.Search.Domains.SequenceEqual(theirs.Search.Domains)
            && actual.Suffixes.Length + (theirs.Search.Domains.Length > ours.Search.Domains.Length ? 1 : 0) > 0
        )
        {
            var isUnread = ours.Search.Origin != theirs.Search.Origin && ours.Search.Origin.Kind != OriginKind.HostName;
            topics.Add(
                isUnread && ours.Search.Origin.Kind == OriginKind.Variable ? Topic.Variables
                : isUnread || ours.Search.Domains.Any(domain => domain.EndsWith('\r')) ? Topic.FileSyntax
                : Topic.SearchList
            );
        }

        if (ours.Ndots.Value != theirs.Ndots.Value)
        {
            topics.Add(ours.Ndots.Origin.Kind == OriginKind.Variable ? Topic.Variables : Topic.FileSyntax);
        }

        return topics is [] ? [Topic.Order] : topics;
    }

    private static IEnumerable<Topic> InLookups(Side first, Side other)
    {
        if (
            first.Resolution is not { } ours
            || other.Resolution is not { } theirs
            || (first.HasAddressesOf(other) && ours.Status == theirs.Status)
        )
        {
            yield break;
        }

        if (ours.Source == "numeric" || theirs.Source == "numeric")
        {
            yield return Topic.Numbers;
            yield break;
        }

        var (ourFiles, theirFiles) = (FilesStep(first), FilesStep(other));
        if (
            ourFiles is not null
            && theirFiles is not null
            && (ourFiles.Entry ?? theirFiles.Entry) is not null
            && ourFiles.Description != theirFiles.Description
        )
        {
            yield return Topic.HostsFile;
        }
        else if (
            first.Snapshot.Sources.ToSetting().Value != other.Snapshot.Sources.ToSetting().Value
            && ours.Source != theirs.Source
        )
        {
            yield return Topic.Sources;
        }

        if (
            !first
                .Snapshot.Dns.Servers.Select(server => $"{server}")
                .SequenceEqual(other.Snapshot.Dns.Servers.Select(server => $"{server}"))
            || (first.Snapshot.Dns.Flags & ~other.Snapshot.Dns.Flags & (ResolverFlags.NoAaaa | ResolverFlags.UseTcp)) != 0
        )
        {
            yield return Topic.FileSyntax;
            yield break;
        }

        foreach (var step in other.Steps<CandidateStep>())
        {
            if (
                Array.Find(first.Steps<CandidateStep>(), twin => twin.Name == step.Name) is { } twin
                && Parting(twin, step, first, other) is { } topic
            )
            {
                yield return topic;
            }
        }
    }

    private static SourceStep? FilesStep(Side side) =>
        Array.Find(side.Steps<SourceStep>(), step => step.Source == SourceRule.Files);

    private static Topic? Parting(CandidateStep ours, CandidateStep theirs, Side first, Side other)
    {
        bool Ends(Side side, CandidateStep step) =>
            side.Steps<CandidateStep>()[^1] == step || side.Steps<StopStep>().Any(stop => stop.CutShortBy == step);

        var isMixed = other
            .Steps<QueryStep>()
            .Where(query => query.Name == theirs.Name && query.Outcome != QueryOutcome.Truncated)
            .GroupBy(query => query.Server)
            .Any(server => server.Select(query => query.Outcome).Distinct().Count() > 1);
        return ours.Outcome != theirs.Outcome
            ? isMixed
                ? Topic.Pair
                : Topic.ServerError
            : ours.Outcome is QueryOutcome.Answered or QueryOutcome.NoSuchName
                ? null
                : Ends(first, ours) || Ends(other, theirs) || first.HasAddressesOf(other)
                    ? ours.Outcome.IsDefinite()
                        ? Topic.EmptyAnswer
                        : Topic.ServerError
                    : null;
    }
}
