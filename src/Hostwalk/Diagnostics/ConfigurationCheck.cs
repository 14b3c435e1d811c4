using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Profiles;
using Hostwalk.Sources;
using Hostwalk.State;

namespace Hostwalk.Diagnostics;

/// <summary>What is wrong with settings that were read without trouble, added to what the readers found.</summary>
internal static class ConfigurationCheck
{
    private const int CostlyNdots = 3;

    public static Finding[] Run(ResolverState state)
    {
        var (snapshot, profile) = (state.Snapshot, state.Profile);
        if (profile.Delegates)
        {
            return [];
        }

        // A hazard for another resolver is worth a note: the same file often ends up in containers built on it.
        var hazards = Profile
            .All.Select(Profile.For)
            .SelectMany(other => other.Hazards(snapshot).Select(finding => finding.AsNoteIf(other.Name != profile.Name)));
        var findings = new FindingList();
        foreach (
            var finding in SearchDomains(snapshot.Dns)
                .Concat(Costs(snapshot.Dns))
                .Concat(hazards)
                .Concat(Sources(snapshot.Sources, state.Machine))
        )
        {
            findings.Add(finding);
        }

        HostsCheck.Run(snapshot, profile, findings);
        return [.. state.Configuration.Findings.Concat(findings.ToArray()).OrderByDescending(finding => finding.Severity)];
    }

    private static IEnumerable<Finding> SearchDomains(ResolvConf conf)
    {
        var search = conf.Search;
        var syntax = new NameSyntax(NameSyntax.ServiceCharacters, HyphenRule.Anywhere);
        string? Without(string domain) =>
            search.Origin.Kind != OriginKind.File || search.IsLocalDomain
                ? null
                : $"{(search with { Domains = [.. search.Domains.Where(other => other != domain).DefaultIfEmpty("")] }).ToSetting()}";

        foreach (var domain in search.Domains.Where(domain => domain is not ("" or ".")).Distinct())
        {
            if (syntax.Check(domain) is { } error)
            {
                var fix =
                    Idna.TryToAscii(domain, out var ascii, out _) && ascii != domain
                        ? $"Write it as {ascii}."
                        : "Correct or remove it.";
                yield return Finding.Warning(
                    "bad-suffix",
                    search.Origin,
                    $"The search domain \"{domain}\" is not a domain name: {error.Message}.",
                    "Its candidates cannot exist, and may cut the search short.",
                    fix,
                    Without(domain)
                );
            }
            else if (PublicSuffixes.Installed.Contains(NameSyntax.WithoutFinalDot(domain)))
            {
                yield return Finding.Warning(
                    "public-suffix",
                    search.Origin,
                    $"{domain} is searched, and anyone can register a name under it.",
                    $"A stranger who holds db.{NameSyntax.WithoutFinalDot(domain)} answers for \"db\" (RFC 1535).",
                    "Use a search line that lists only domains you control.",
                    Without(domain)
                );
            }
        }
    }

    private static IEnumerable<Finding> Costs(ResolvConf conf)
    {
        var suffixes = conf.Search.Domains.Count(domain => domain.Length > 0);
        if (conf.Ndots.Value >= CostlyNdots && suffixes > 0)
        {
            yield return Finding.Note(
                "high-ndots",
                conf.Ndots.Origin,
                $"ndots is {conf.Ndots.Value}, so most outside names go through the search list first.",
                $"Each wastes up to {2 * suffixes} queries, A and AAAA for each search domain.",
                "End outside names with a dot, or lower ndots.",
                "options ndots:2"
            );
        }

        if (conf.Attempts.Value == 0)
        {
            yield return Finding.Warning(
                "no-attempts",
                conf.Attempts.Origin,
                "attempts is 0.",
                "No query is ever sent.",
                "Set it to 1 or more.",
                "options attempts:2"
            );
        }

        if (conf.Servers[0].Origin.Kind == OriginKind.Default)
        {
            yield return Finding.Note(
                "no-server",
                Origin.Default,
                "No name server is listed.",
                $"{conf.Servers[0]} is asked.",
                "Add a nameserver line, unless a server runs on this host."
            );
        }
    }

    private static IEnumerable<Finding> Sources(SourceList sources, Machine machine)
    {
        string? Line(IEnumerable<SourceRule> rules) => rules.Any() ? $"hosts: {string.Join(' ', rules)}" : null;

        foreach (var (index, rule) in sources.Rules.Index())
        {
            var isAbsent = rule.Name is not (SourceRule.Files or SourceRule.Dns) && !ModuleSource.IsInstalled(rule.Name, machine);
            var later = sources.Rules[(index + 1)..];
            if (isAbsent)
            {
                var meant =
                    Text.Spelling.Nearest(rule.Name, [SourceRule.Files, SourceRule.Dns]) is { } near && !sources.Has(near)
                        ? near
                        : null;
                yield return Finding
                    .Warning(
                        "absent-module",
                        sources.Origin,
                        $"{NssModule.FileName(rule.Name)} is not installed.",
                        later is []
                            ? "As the last source, it turns \"no such name\" into a system error."
                            : $"{rule.Name} counts as UNAVAIL.",
                        meant is null ? "Install it, or remove it from the line." : $"Write \"{meant}\".",
                        Line(
                            sources
                                .Rules.Select(other =>
                                    other != rule ? other
                                    : meant is null ? null
                                    : rule with { Name = meant }
                                )
                                .OfType<SourceRule>()
                        )
                    )
                    .AsNoteIf(meant is null);
            }
            else if (!machine.LoadsModules && rule.Name is not (SourceRule.Files or SourceRule.Dns))
            {
                yield return Finding.Note(
                    "module-skipped",
                    sources.Origin,
                    $"{NssModule.FileName(rule.Name)} is there, but no code is loaded from another root.",
                    "Names that only this module knows are not found from outside.",
                    "Run the command inside that system to include it."
                );
            }

            if (later is not [] && Statuses(rule, isAbsent).All(status => rule.After(status) != SourceAction.Continue))
            {
                yield return Finding.Warning(
                    "unreachable-source",
                    sources.Origin,
                    $"Every status that {rule.Name} can give ends the look-up.",
                    $"{string.Join(' ', later.Select(source => source.Name))} can never be reached.",
                    $"Remove the rule after {rule.Name}.",
                    Line(sources.Rules.Select(other => other == rule ? new(rule.Name) : other))
                );
            }

            if (rule.After(SourceStatus.Success) == SourceAction.Merge)
            {
                yield return Finding.Warning(
                    "bad-action",
                    sources.Origin,
                    "The action merge does not work for hosts.",
                    $"Every name that {rule.Name} knows fails.",
                    "Remove the rule.",
                    Line(sources.Rules.Select(other => other == rule ? new(rule.Name) : other))
                );
            }
        }
    }

    // The hosts file is never busy, and is unavailable only if it is missing.
    private static SourceStatus[] Statuses(SourceRule rule, bool isAbsent) =>
        isAbsent ? [SourceStatus.Unavailable]
        : rule.Name == SourceRule.Files ? [SourceStatus.Success, SourceStatus.NotFound]
        : rule.Name == SourceRule.Dns ? [SourceStatus.Success, SourceStatus.NotFound, SourceStatus.Unavailable]
        : Enum.GetValues<SourceStatus>();
}
