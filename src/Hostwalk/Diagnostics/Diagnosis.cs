using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Text;

namespace Hostwalk.Diagnostics;

/// <summary>All that is known about one look-up.</summary>
internal sealed record Evidence(Resolution Resolution, SearchPlan Plan, LookupStep[] Steps, Snapshot Snapshot)
{
    /// <summary>Whether a probe for a made-up name under the capturing domain was answered.</summary>
    public bool HasWildcard { get; init; }

    /// <summary>What a probe of DNS gave for a name that the hosts file answered.</summary>
    public IPAddress[] HiddenAddresses { get; init; } = [];

    public string Name => Resolution.Name;

    public int Dots => Name.Count(c => c == '.');

    public CandidateStep? Winner =>
        Resolution.Source == SourceRule.Dns
            ? Steps.OfType<CandidateStep>().LastOrDefault(step => step.Outcome == QueryOutcome.Answered)
            : null;

    /// <summary>The winner, if it is a dotted name with a suffix, and so may have been meant as an outside name.</summary>
    public CandidateStep? Capture => Dots > 0 && Winner is { SearchDomain: not null } ? Winner : null;

    public Origin? HostsEntry => Resolution.Source == SourceRule.Files ? Steps.OfType<SourceStep>().LastOrDefault()?.Entry : null;
}

/// <summary>The usual causes of a surprising look-up, each with its fix.</summary>
internal static class Diagnosis
{
    public static IEnumerable<Finding> Of(Evidence evidence) =>
        new[]
        {
            NotAName(evidence),
            Wildcard(evidence),
            WastedQueries(evidence),
            EndedEarly(evidence),
            HostsHidesDns(evidence),
            ServerTrouble(evidence),
        }.OfType<Finding>();

    private static Finding? NotAName(Evidence evidence)
    {
        var name = evidence.Name;
        var isUrl = name.Contains("://", StringComparison.Ordinal) || name.Contains('/');
        if (
            evidence.Resolution.Addresses.Count > 0
            || !(isUrl || name.Contains(':'))
            || !Uri.TryCreate(
                name.Contains("://", StringComparison.Ordinal) ? name : $"tcp://{name}",
                UriKind.Absolute,
                out var uri
            )
            || uri.Host.Length == 0
        )
        {
            return null;
        }

        var (code, kind) =
            isUrl ? ("name-is-url", "is a URL")
            : uri.Port >= 0 ? ("name-has-port", "has a port")
            : ("name-is-url", "is in brackets, as in a URL");
        return Finding.Warning(
            code,
            Origin.Input,
            $"\"{name}\" {kind}.",
            "A resolver takes a host name alone.",
            $"Write \"{uri.DnsSafeHost}\"."
        );
    }

    private static Finding? Wildcard(Evidence evidence) =>
        evidence is { HasWildcard: true, Capture: { } capture }
            ? Finding.Warning(
                "wildcard-capture",
                evidence.Snapshot.Dns.Search.Origin,
                $"{capture.SearchDomain} answers for every name, so it captured {evidence.Name}.",
                $"The addresses are those of {capture.Name}.",
                SkipSearch(evidence)
            )
            : null;

    private static Finding? WastedQueries(Evidence evidence)
    {
        var wasted = evidence
            .Steps.OfType<QueryStep>()
            .Where(query => query.Name != evidence.Winner?.Name)
            .Sum(query => 1 + query.Resends);
        return evidence is { Dots: > 0, Winner.SearchDomain: null } && wasted > 0
            ? Finding.Note(
                "wasted-queries",
                evidence.Snapshot.Dns.Ndots.Origin,
                $"The search list wasted {Spelling.Count(wasted, "query", "queries")} before {evidence.Name} itself was asked.",
                "Every uncached look-up of this name pays for them.",
                SkipSearch(evidence)
            )
            : null;
    }

    private static Finding? EndedEarly(Evidence evidence)
    {
        if (evidence.Steps.OfType<StopStep>().FirstOrDefault(stop => stop.CutShortBy is not null)?.CutShortBy is not { } cause)
        {
            return null;
        }

        var asked = evidence.Steps.OfType<CandidateStep>().Select(step => step.Name);
        var skipped = evidence
            .Plan.Candidates.Select(candidate => candidate.Name)
            .Except(asked, StringComparer.OrdinalIgnoreCase)
            .ToArray();
        return skipped is [] || cause.Outcome is QueryOutcome.Unreachable or QueryOutcome.NoSocket
            ? null
            : Finding.Warning(
                "search-ended-early",
                evidence.Snapshot.Dns.Search.Origin,
                $"\"{cause.Description}\" for {cause.Name} ended the search early.",
                $"{string.Join(", ", skipped)} {(skipped.Length == 1 ? "was" : "were")} never asked.",
                cause.SearchDomain is { } domain
                    ? $"Make the server say \"no such name\" there, move {domain} down the search list, or write the full name with a final dot."
                    : "Write the full name with a final dot."
            );
    }

    private static Finding? HostsHidesDns(Evidence evidence) =>
        evidence is { HostsEntry: { } entry, HiddenAddresses: [_, ..] hidden }
        && !hidden.ToHashSet().SetEquals(evidence.Resolution.Addresses)
            ? Finding.Warning(
                "hosts-hides-dns",
                entry,
                $"The entry at {entry} hides DNS, which gives {string.Join(' ', hidden.AsEnumerable())}.",
                "Programs use the entry, while dig shows the other answer.",
                "Remove the entry if it is out of date."
            )
            : null;

    private static Finding? ServerTrouble(Evidence evidence)
    {
        var queries = evidence.Steps.OfType<QueryStep>().ToArray();
        var failing = queries
            .GroupBy(query => query.Server)
            .FirstOrDefault(server =>
                !server.Any(query => query.Outcome.IsDefinite() || query.Outcome == QueryOutcome.Truncated)
            );
        return failing is null
            ? null
            : Finding.Warning(
                "server-failing",
                Array
                    .Find(evidence.Snapshot.Dns.Servers, server =>
                        server.Address.Address.ToBits() == failing.Key.Address.ToBits()
                    )
                    ?.Origin
                    ?? Origin.Default,
                $"The name server {failing.Key.InWords()} gave no usable reply: {failing.Last().Description}.",
                queries.Any(query => query.Outcome.IsDefinite())
                    ? "Another server had to be asked."
                    : "DNS could not say whether the name exists.",
                "Check that it runs, is reachable and serves this host, or list another server."
            );
    }

    private static string SkipSearch(Evidence evidence) =>
        evidence.Plan.Settings.Any(setting => setting.Name == "ndots") && evidence.Snapshot.Dns.Ndots.Value > evidence.Dots
            ? $"Write \"{evidence.Name}.\" or lower ndots to {evidence.Dots}."
            : $"Write \"{evidence.Name}.\" with its final dot.";
}
