using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Reads host.conf(5). Of its settings only <c>multi</c> bears on getaddrinfo.</summary>
internal static class HostConfReader
{
    private static readonly string[] Keywords = ["multi", "order", "trim", "reorder", "spoof", "nospoof", "spoofalert"];

    public static FileFormat Format { get; } = new(Tidy, file => [ToSetting(Read(file))]) { IsReadOnce = true };

    public static Sourced<bool> Read(ConfigFile file)
    {
        var multi = new Sourced<bool>(false, Origin.Default);
        foreach (var line in file.Lines())
        {
            if (line.WordsBeforeComment() is not [var word, .. var values] || word[0] == ';')
            {
                continue;
            }

            var keyword = AsciiCase.ToLower(word);
            if (keyword == "multi")
            {
                multi = ReadSwitch(values.FirstOrDefault(""), file.At(line), file.Findings) ?? multi;
            }
            else if (Keywords.Contains(keyword))
            {
                file.Findings.Note(
                    FindingCodes.IgnoredKeyword,
                    file.At(line),
                    $"\"{word}\" plays no part in these look-ups.",
                    "The line is ignored.",
                    "Remove it; nsswitch.conf orders the sources, and gai.conf the addresses."
                );
            }
            else
            {
                var meant = Spelling.Nearest(word, Keywords);
                file.Findings.Warn(
                    FindingCodes.UnknownKeyword,
                    file.At(line),
                    $"\"{word}\" is not a keyword of host.conf.",
                    "The line is ignored.",
                    meant is null ? "Remove it." : $"Write \"{meant}\".",
                    meant is null ? null : string.Join(' ', values.Prepend(meant))
                );
            }
        }

        return multi;
    }

    public static Sourced<bool>? ReadSwitch(string value, Origin origin, FindingList findings)
    {
        var isOn = value.StartsWith("on", StringComparison.OrdinalIgnoreCase);
        if (isOn || value.StartsWith("off", StringComparison.OrdinalIgnoreCase))
        {
            return new(isOn, origin);
        }

        findings.Warn(
            FindingCodes.BadOptionValue,
            origin,
            $"\"{value}\" is neither on nor off.",
            "It is ignored.",
            "Write on or off."
        );
        return null;
    }

    public static Setting ToSetting(Sourced<bool> multi) => new("multi", multi.Value ? "on" : "off", multi.Origin);

    // The lists of the other keywords are written with commas.
    private static string Tidy(string line, ref Flaws flaws)
    {
        line = Tidying.CutComment(line, ref flaws);
        return line.StartsWith("multi", StringComparison.OrdinalIgnoreCase) ? Tidying.DropPunctuation(line, ref flaws) : line;
    }
}
