namespace Hostwalk.Configuration;

/// <summary>Reads the words of an <c>options</c> line or of RES_OPTIONS.</summary>
internal static class OptionsReader
{
    public const int MostDots = 15;

    private static readonly string[] Numbers = ["ndots:", "timeout:", "attempts:"];

    // What some resolver documents. One that the profile lacks is a note; any other word is likely a slip.
    private static readonly string[] Documented =
    [
        "rotate",
        "edns0",
        "use-vc",
        "no-tld-query",
        "no-aaaa",
        "single-request",
        "single-request-reopen",
        "trust-ad",
        "no-reload",
        "strict-error",
        "debug",
        "inet6",
        "no-check-names",
        "check-names",
        "ip6-bytestring",
        "ip6-dotint",
        "no-ip6-dotint",
        "usevc",
        "tcp",
    ];

    public static ResolvConf Apply(ResolvConf conf, string[] words, Dialect dialect, Origin origin, FindingList findings)
    {
        var syntax = dialect.Options;
        var seen = new HashSet<string>();
        foreach (var word in words)
        {
            if (NumberIn(word, syntax) is { } number)
            {
                var isRepeat = syntax.SearchesLine && seen.Contains(number);
                seen.Add(number);
                var mention = new Mention(number[..^1], word, origin, Counts: !isRepeat) { Line = string.Join(' ', words) };
                conf = isRepeat ? Noting(conf, mention) : ApplyNumber(conf, mention, words, dialect, findings);
                continue;
            }

            var bare = syntax.TakesMinus && word is ['-', .. var rest] ? rest : word;
            if (Array.Find(syntax.Flags, flag => syntax.Matches(bare, flag.Name)) is { Name: not null } known)
            {
                conf = conf.With(known.Flag, known.Name, isSet: bare.Length == word.Length, origin);
                continue;
            }

            if (Array.Find(syntax.Opposites, flag => syntax.Matches(word, flag.Name)) is { Name: not null } opposite)
            {
                conf = conf.With(opposite.Flag, opposite.Name, isSet: false, origin);
                continue;
            }

            findings.Add(Unused(word, words, dialect, origin));
        }

        return conf;
    }

    private static string? NumberIn(string word, OptionSyntax syntax) =>
        Array.Find(Numbers, name => syntax.SearchesLine ? word.Contains(name) : word.StartsWith(name, StringComparison.Ordinal));

    private static ResolvConf ApplyNumber(ResolvConf conf, Mention mention, string[] words, Dialect dialect, FindingList findings)
    {
        var (option, word, origin, _) = mention;
        var number = $"{option}:";
        var syntax = dialect.Options;
        var text = word[(word.IndexOf(number, StringComparison.Ordinal) + number.Length)..];
        var counts = !syntax.SearchesLine || text is [>= '0' and <= '9', ..];
        var value = Bound(number, LeadingNumber(text, syntax.TakesMinus), syntax);
        if (!counts || text.Length == 0 || text.TrimEnd('\r').TrimStart('0') != $"{value}".TrimStart('0'))
        {
            findings.Warn(
                FindingCodes.BadOptionValue,
                origin,
                $"\"{word}\" does not count as written.",
                counts ? $"{dialect.Reader} takes it as {number}{value}." : $"{dialect.Reader} ignores it.",
                "Give the option a whole number in its range.",
                Corrected(words, word, counts ? $"{number}{value}" : null, origin)
            );
        }

        return counts ? Noting(SetNumber(conf, number, new(value, origin)), mention) : conf;
    }

    private static ResolvConf Noting(ResolvConf conf, Mention mention) =>
        conf with
        {
            Mentions = [.. conf.Mentions.AsSpan(conf.Mentions.Length < Limits.Mentions ? 0 : 1), mention],
        };

    private static ResolvConf SetNumber(ResolvConf conf, string name, Sourced<int> value) =>
        name switch
        {
            "ndots:" => conf with { Ndots = value },
            "timeout:" => conf with { Timeout = value },
            _ => conf with { Attempts = value },
        };

    private static int Bound(string name, int value, OptionSyntax syntax) =>
        name switch
        {
            "ndots:" => Math.Min(value, MostDots) & MostDots, // A negative count wraps round in a field of four bits.
            "timeout:" => Math.Clamp(value, syntax.Timeout.Least, syntax.Timeout.Most),
            _ => Math.Clamp(value, syntax.Attempts.Least, syntax.Attempts.Most),
        };

    private static int LeadingNumber(string text, bool takesSign)
    {
        var hasSign = takesSign && text is ['-' or '+', ..];
        var size = text.Skip(hasSign ? 1 : 0)
            .TakeWhile(char.IsAsciiDigit)
            .Aggregate(0, (sum, digit) => Math.Min((sum * 10) + digit - '0', 1 << 24));
        return hasSign && text[0] == '-' ? -size : size;
    }

    private static Finding Unused(string word, string[] words, Dialect dialect, Origin origin)
    {
        if (Documented.Contains(word.TrimEnd('\r')))
        {
            return Finding.Note(
                FindingCodes.IgnoredOption,
                origin,
                $"{dialect.Reader} has no use for the option \"{word}\".",
                "It changes nothing here.",
                "Remove it, unless another program needs it."
            );
        }

        var meant = Meant(word);
        return Finding.Warning(
            FindingCodes.UnknownOption,
            origin,
            $"\"{word}\" is not an option.",
            "It is ignored.",
            meant is null ? "Remove it." : $"Write \"{meant}\".",
            Corrected(words, word, meant, origin)
        );
    }

    private static string? Meant(string word)
    {
        var parts = word.Split([':', '='], 2);
        if (parts.Length < 2)
        {
            return Spelling.Nearest(word, Documented);
        }

        return Spelling.Nearest(parts[0] + ":", Numbers) is { } name ? name + parts[1] : null;
    }

    // A line of very many words would otherwise be copied once for each.
    private static string? Corrected(string[] words, string wrong, string? right, Origin origin)
    {
        if (words.Length > Documented.Length * 2)
        {
            return null;
        }

        var keyword = origin.Kind == OriginKind.File ? "options " : "";
        return keyword + string.Join(' ', words.Select(word => word == wrong ? right : word).OfType<string>());
    }
}
