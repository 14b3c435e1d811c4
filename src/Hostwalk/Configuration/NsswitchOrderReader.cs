namespace Hostwalk.Configuration;

/// <summary>
/// Reads nsswitch.conf(5) for a resolver that has no modules, and takes from it only the order of files and DNS.
/// </summary>
internal static class NsswitchOrderReader
{
    public static SourceList Read(ConfigFile file)
    {
        var names = new List<string>();
        var origin = Origin.Default;
        foreach (var line in file.Lines())
        {
            var parts = Trim(line.Text.Split('#')[0]).Split(':', 2);
            if (parts is [""])
            {
                continue;
            }

            if (parts.Length < 2 || SourcesIn(parts[1]) is not { } sources)
            {
                file.Findings.Warn(
                    FindingCodes.BadAction,
                    file.At(line),
                    $"{file.Dialect.Reader} cannot parse this line.",
                    "The whole file is ignored, and the order is files, dns.",
                    "Write it as \"database: source [STATUS=action] source\"."
                );
                return SourceList.Default;
            }

            if (Trim(parts[0]) == "hosts" && sources.Count > 0)
            {
                names.AddRange(sources);
                origin = file.At(line);
            }
        }

        // A module most likely leads to DNS in the end, so it stands in for dns where that is not listed.
        var hasDns = names.Contains(SourceRule.Dns);
        var order = names
            .Where(name => name is SourceRule.Files or SourceRule.Dns || !hasDns)
            .Select(name => name == SourceRule.Files ? name : SourceRule.Dns);
        return names.Count == 0 ? SourceList.Default : SourceList.Of(origin, order.Distinct());
    }

    // Only a space ends a source's name: "files<tab>dns" is one unknown source.
    private static List<string>? SourcesIn(ReadOnlySpan<char> rest)
    {
        var sources = new List<string>();
        rest = rest.Trim(Line.Spaces);
        while (!rest.IsEmpty)
        {
            var end = rest.IndexOf(' ') is >= 0 and var space ? space : rest.Length;
            sources.Add(rest[..end].ToString());
            rest = rest[end..].TrimStart(Line.Spaces);
            if (rest.StartsWith('['))
            {
                var close = rest.IndexOf(']');
                if (
                    close < 0
                    || !Line.Words(rest[1..close].ToString()).All(item => item.TrimStart('!').Length >= 3 && item.Contains('='))
                )
                {
                    return null;
                }

                rest = rest[(close + 1)..].TrimStart(Line.Spaces);
            }
        }

        return sources;
    }

    private static string Trim(string text) => text.AsSpan().Trim(Line.Spaces).ToString();
}
