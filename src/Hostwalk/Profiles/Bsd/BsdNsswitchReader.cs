using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Bsd;

/// <summary>Reads nsswitch.conf(5) as the BSDs do: in any case, and a line that does not parse is void.</summary>
internal static class BsdNsswitchReader
{
    public static SourceList Read(ConfigFile file)
    {
        var sources = SourceList.Default;
        var statement = "";
        foreach (var line in file.Lines().Where(line => line.IsTerminated))
        {
            statement += AsciiCase.ToLower(line.Text.Split('#')[0]);
            if (statement.EndsWith('\\'))
            {
                statement = statement[..^1];
                continue;
            }

            if (statement.Split(':', 2) is [var database, var rest] && database.Trim(' ', '\t') == "hosts")
            {
                sources = SourcesIn(rest, line, file) ?? sources;
            }

            statement = "";
        }

        return sources;
    }

    private static SourceList? SourcesIn(string text, Line line, ConfigFile file)
    {
        var rules = text.All(letter => char.IsAsciiLetterOrDigit(letter) || "_[=] \t".Contains(letter))
            ? NsswitchReader.ReadRules(text)
            : null;
        if (rules is null || rules.Exists(rule => rule.Actions.Contains(SourceAction.Merge)))
        {
            file.Findings.Warn(
                FindingCodes.BadAction,
                file.At(line),
                $"{file.Dialect.Reader} cannot parse this line.",
                "The line is ignored.",
                "Write each rule as [STATUS=action], with return or continue and without \"!\"."
            );
            return null;
        }

        // The rules of a source that is not there have no effect.
        var known = rules
            .DistinctBy(rule => rule.Name)
            .Select(rule => rule.Name is SourceRule.Files or SourceRule.Dns ? rule : new(rule.Name));
        return rules is [] ? SourceList.Default : new([.. known], file.At(line));
    }
}
