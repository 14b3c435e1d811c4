using System.Text;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Reads resolv.conf(5).</summary>
internal static class ResolvConfReader
{
    private const int MostServers = 3;

    private static readonly string[] Keywords = ["nameserver", "search", "domain", "options"];
    private static readonly string[] IdleKeywords = ["sortlist", "lookup", "family", "hostresorder"];

    public static FileFormat Format { get; } = new(Tidy, file => Read(file).Settings());

    public static ResolvConf Read(ConfigFile file) =>
        file.Lines().Aggregate(new ResolvConf(), (conf, line) => Apply(conf, line, file));

    private static ResolvConf Apply(ResolvConf conf, Line line, ConfigFile file)
    {
        var dialect = file.Dialect;
        if (
            Line.Words(line.Text, dialect.Blanks) is not [var keyword, .. var values]
            || keyword[0] is '#' or ';'
            || keyword == "\r"
        )
        {
            return conf;
        }

        if (Encoding.UTF8.GetByteCount(line.Text) > dialect.LongestLine)
        {
            file.Findings.Warn(
                FindingCodes.LineTooLong,
                file.At(line),
                $"The line is longer than {dialect.LongestLine} characters.",
                $"{dialect.Reader} ignores all of it.",
                "Shorten it.",
                Shortened(keyword, values, dialect.LongestLine)
            );
            return conf;
        }

        if (!dialect.AllowsIndent && !line.Text.StartsWith(keyword, StringComparison.Ordinal))
        {
            return conf;
        }

        return keyword switch
        {
            "nameserver" => (dialect.TakesSeveralServers ? values : values.Take(1))
                .DefaultIfEmpty("")
                .Aggregate(conf, (sofar, value) =>
                    AddServer(sofar, dialect.ServerEndsAtComment ? value.Split('#', ';')[0] : value, line, file)
                ),
            "search" or "domain" => SetSearch(conf, keyword, values, line, file),
            "options" => OptionsReader.Apply(conf, values, dialect, file.At(line), file.Findings),
            "sortlist" when dialect.ReadsVariables => AddToSortList(conf, values, line, file),
            _ => Ignore(conf, keyword, values, line, file),
        };
    }

    private static ResolvConf AddServer(ResolvConf conf, string text, Line line, ConfigFile file)
    {
        if (NumericAddress.Parse(text, file.Dialect.Addresses) is not { } address)
        {
            var meant = NumericAddress.ParseEndPoint(text.Replace('#', ':'))?.Address.Address;
            file.Findings.Warn(
                FindingCodes.BadAddress,
                file.At(line),
                $"\"{text}\" is not an IP address.",
                "The server is ignored.",
                "Give an address alone: resolv.conf takes no name and no port.",
                meant is null ? null : $"nameserver {meant}"
            );
            return conf;
        }

        if (conf.Servers.Length == MostServers)
        {
            file.Findings.Warn(
                FindingCodes.ExtraServer,
                file.At(line),
                $"{text} comes after the third name server.",
                "It is never asked.",
                "Remove it, or move it up among the first three.",
                $"# nameserver {text}"
            );
            var hasRoom = conf.ExtraServers.Length < Limits.ExtraServers;
            return hasRoom ? conf with { ExtraServers = [.. conf.ExtraServers, new(address, null, file.At(line))] } : conf;
        }

        return conf with
        {
            Servers = [.. conf.Servers, new(address, null, file.At(line))],
        };
    }

    private static ResolvConf SetSearch(ResolvConf conf, string keyword, string[] values, Line line, ConfigFile file)
    {
        var isDomain = keyword == "domain";
        if (values.Length == 0 && !(file.Dialect.BareSearchClears && (!isDomain || file.Dialect.DomainTakesList)))
        {
            file.Findings.Note(
                FindingCodes.EmptyLine,
                file.At(line),
                $"\"{keyword}\" names no domain.",
                "The line is ignored.",
                "Remove it."
            );
            return conf;
        }

        var domains = isDomain && !file.Dialect.DomainTakesList ? values[..1] : values;
        if (domains.Length < values.Length)
        {
            file.Findings.Warn(
                FindingCodes.ExtraWords,
                file.At(line),
                "\"domain\" takes one domain.",
                $"Only {domains[0]} is searched.",
                "Use \"search\" for a list.",
                $"search {string.Join(' ', values)}"
            );
        }

        if (conf.Search is { Domains: [_, ..] earlier } before)
        {
            var lost = earlier
                .ExceptBy(
                    domains.Select(NameSyntax.WithoutFinalDot),
                    NameSyntax.WithoutFinalDot,
                    StringComparer.OrdinalIgnoreCase
                )
                .ToArray();
            var cancelled = before.IsLocalDomain ? "domain" : "search";
            file.Findings.Add(
                Finding
                    .Warning(
                        FindingCodes.SearchOverridden,
                        file.At(line),
                        $"This \"{keyword}\" line cancels the \"{cancelled}\" line at {before.Origin}.",
                        lost.Length == 0
                            ? "Nothing is lost, since it repeats those domains."
                            : $"{string.Join(' ', lost)} is not searched.",
                        "Keep one \"search\" line with every domain.",
                        $"search {string.Join(' ', domains.Concat(lost))}"
                    )
                    .AsNoteIf(lost.Length == 0)
            );
        }

        return conf with
        {
            Search = new(domains, file.At(line), isDomain) { LineLength = line.Text.Length },
        };
    }

    private static ResolvConf AddToSortList(ResolvConf conf, string[] values, Line line, ConfigFile file)
    {
        if (Array.Find(values, SortList.HasPrefixLength) is { } word)
        {
            file.Findings.Warn(
                FindingCodes.BadOptionValue,
                file.At(line),
                $"\"{word}\" has a prefix length, which sortlist reads as a mask.",
                "The entry does not match its network.",
                "Write the mask in full, such as /255.255.255.0."
            );
        }

        return conf with
        {
            SortList = conf.SortList.With(values, file.At(line)),
        };
    }

    private static ResolvConf Ignore(ResolvConf conf, string keyword, string[] values, Line line, ConfigFile file)
    {
        if (IdleKeywords.Contains(keyword))
        {
            file.Findings.Note(
                FindingCodes.IgnoredKeyword,
                file.At(line),
                $"\"{keyword}\" plays no part in these look-ups.",
                "The line is ignored.",
                "Remove it, unless another program needs it."
            );
            return conf;
        }

        var meant = Spelling.Nearest(keyword, Keywords);
        file.Findings.Warn(
            FindingCodes.UnknownKeyword,
            file.At(line),
            $"\"{keyword}\" is not a keyword of resolv.conf.",
            "The line is ignored.",
            meant is null ? "Remove it, or start it with #." : $"Write \"{meant}\".",
            meant is null ? $"# {line.Text}" : string.Join(' ', values.Prepend(meant))
        );
        return conf;
    }

    private static string Shortened(string keyword, string[] values, int longest)
    {
        var line = keyword;
        foreach (var value in values)
        {
            if (line.Length + 1 + value.Length > longest)
            {
                break;
            }

            line += " " + value;
        }

        return line;
    }

    private static string Tidy(string line, ref Flaws flaws)
    {
        line = Tidying.DropPunctuation(Tidying.CutComment(line, ref flaws), ref flaws);
        line = Tidying.LowerCase(line, isWhole: line.StartsWith("options", StringComparison.OrdinalIgnoreCase), ref flaws);
        flaws |= Line.Words(line) is ["nameserver", _, _, ..] ? Flaws.SeveralServers : 0;
        return line;
    }
}
