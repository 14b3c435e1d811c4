using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Reads the <c>hosts</c> line of nsswitch.conf(5), with its <c>[STATUS=action]</c> rules.</summary>
internal static class NsswitchReader
{
    private const string Hosts = "hosts";

    private static readonly string[] Databases =
    [
        Hosts,
        "aliases",
        "ethers",
        "group",
        "group_compat",
        "gshadow",
        "initgroups",
        "netgroup",
        "networks",
        "passwd",
        "passwd_compat",
        "protocols",
        "publickey",
        "rpc",
        "services",
        "shadow",
        "shadow_compat",
    ];

    public static FileFormat Format { get; } = new(Tidy, file => [(file.Dialect.ReadSources ?? Read)(file).ToSetting()]);

    public static SourceList Read(ConfigFile file)
    {
        var sources = SourceList.Default;
        foreach (var line in file.Lines().Where(line => line.IsTerminated))
        {
            var rest = line.Text.AsSpan();
            var database = TakeWord(ref rest, ":");
            if (!Databases.Contains(database))
            {
                if (database is not ['#', ..] && Spelling.Nearest(database, [Hosts]) is not null)
                {
                    file.Findings.Warn(
                        FindingCodes.UnknownKeyword,
                        file.At(line),
                        $"\"{database}\" is not a database.",
                        "The line is ignored.",
                        "Write \"hosts\".",
                        $"{Hosts}{rest}"
                    );
                }

                continue;
            }

            // One bad rule keeps the whole file from loading, whichever database it is for.
            if (ReadRules(rest.TrimStart(Line.Spaces + ":")) is not { } rules)
            {
                file.Findings.Warn(
                    FindingCodes.BadAction,
                    file.At(line),
                    "A rule in brackets is not of the form [STATUS=action].",
                    "The file does not load, and every look-up fails.",
                    "Use SUCCESS, NOTFOUND, UNAVAIL or TRYAGAIN, with return or continue."
                );
                return new([], file.At(line));
            }

            if (database == Hosts)
            {
                if (sources.Origin.Kind == OriginKind.File)
                {
                    file.Findings.Warn(
                        FindingCodes.SourcesOverridden,
                        sources.Origin,
                        $"The hosts line at {file.At(line)} cancels this one.",
                        "Its sources are not used.",
                        "Keep one hosts line."
                    );
                }

                sources = new([.. rules], file.At(line));
            }
        }

        return sources;
    }

    /// <summary>What follows the colon; null if a rule in brackets is malformed.</summary>
    public static List<SourceRule>? ReadRules(ReadOnlySpan<char> rest)
    {
        var rules = new List<SourceRule>();
        while (TakeWord(ref rest, "[") is { Length: > 0 } name)
        {
            rules.Add(new(name));
            if (Take(ref rest, '[') && !ReadActions(ref rest, rules[^1].Actions))
            {
                return null;
            }
        }

        return rules;
    }

    private static int IndexIn(string[] keywords, string word) =>
        Array.FindIndex(keywords, keyword => AsciiCase.ToLower(keyword) == AsciiCase.ToLower(word));

    private static bool ReadActions(ref ReadOnlySpan<char> rest, SourceAction[] actions)
    {
        do
        {
            var isNegated = Take(ref rest, '!');
            var status = IndexIn(SourceRule.StatusWords, TakeWord(ref rest, "=]"));
            var action = Take(ref rest, '=') ? IndexIn(SourceRule.ActionWords, TakeWord(ref rest, "=]")) : -1;
            if (status < 0 || action < 0)
            {
                return false;
            }

            for (var i = 0; i < actions.Length; i++)
            {
                actions[i] = (i == status) != isNegated ? (SourceAction)action : actions[i];
            }
        } while (!Take(ref rest, ']'));
        return true;
    }

    private static bool Take(ref ReadOnlySpan<char> rest, char mark)
    {
        rest = rest.TrimStart(Line.Spaces);
        var isThere = rest.StartsWith(mark);
        rest = rest[(isThere ? 1 : 0)..];
        return isThere;
    }

    private static string TakeWord(ref ReadOnlySpan<char> rest, string stops)
    {
        rest = rest.TrimStart(Line.Spaces);
        var word = rest[..Line.LengthBefore(rest, Line.Spaces + stops)];
        rest = rest[word.Length..];
        return word.ToString();
    }

    private static string Tidy(string line, ref Flaws flaws)
    {
        // Statuses are customarily in capitals, and are read in any case.
        var parts = Tidying.DropPunctuation(Tidying.CutComment(line, ref flaws), ref flaws).Split('[');
        for (var i = 0; i < parts.Length; i++)
        {
            var close = parts[i].IndexOf(']') is >= 0 and var found ? found : parts[i].Length;
            var outside = i == 0 ? 0 : close;
            parts[i] = parts[i][..outside] + Tidying.LowerCase(parts[i][outside..], isWhole: true, ref flaws);
        }

        return string.Join('[', parts);
    }
}
