using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>What is wrong with the list of sources.</summary>
internal static class SourcesCheck
{
    public static IEnumerable<Finding> Of(SourceList sources, Machine machine)
    {
        string? Line(IEnumerable<SourceRule> rules) => rules.Any() ? $"hosts: {string.Join(' ', rules)}" : null;

        foreach (var (index, rule) in sources.Rules.Index())
        {
            var isAbsent = rule.Name is not (SourceRule.Files or SourceRule.Dns) && !ModuleSource.IsInstalled(rule.Name, machine);
            var later = sources.Rules[(index + 1)..];
            if (isAbsent)
            {
                var meant =
                    Spelling.Nearest(rule.Name, [SourceRule.Files, SourceRule.Dns]) is { } near && !sources.Has(near)
                        ? near
                        : null;
                var mended = meant is null ? null : rule with { Name = meant };
                yield return Finding
                    .Warning(
                        FindingCodes.AbsentModule,
                        sources.Origin,
                        $"{NssModule.FileName(rule.Name)} is not installed.",
                        later is []
                            ? "As the last source, it turns \"no such name\" into a system error."
                            : $"{rule.Name} counts as UNAVAIL.",
                        meant is null ? "Install it, or remove it from the line." : $"Write \"{meant}\".",
                        Line(sources.Rules.Select(other => other == rule ? mended : other).OfType<SourceRule>())
                    )
                    .AsNoteIf(meant is null);
            }
            else if (!machine.LoadsModules && rule.Name is not (SourceRule.Files or SourceRule.Dns))
            {
                yield return Finding.Note(
                    FindingCodes.ModuleSkipped,
                    sources.Origin,
                    $"{NssModule.FileName(rule.Name)} is there, but {ModuleSource.WhyNotLoaded}.",
                    "Names that only this module knows are not found.",
                    ModuleSource.WayToLoad
                );
            }

            if (later is not [] && Statuses(rule, isAbsent).All(status => rule.After(status) != SourceAction.Continue))
            {
                yield return Finding.Warning(
                    FindingCodes.UnreachableSource,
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
                    FindingCodes.BadAction,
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
        rule.Name switch
        {
            _ when isAbsent => [SourceStatus.Unavailable],
            SourceRule.Files => [SourceStatus.Success, SourceStatus.NotFound],
            SourceRule.Dns => [SourceStatus.Success, SourceStatus.NotFound, SourceStatus.Unavailable],
            _ => Enum.GetValues<SourceStatus>(),
        };
}
