namespace Hostwalk.Protocol;

/// <summary>Which texts count as names. Each resolver draws the line somewhere else.</summary>
/// <param name="Characters">The characters allowed in a label; null for any.</param>
/// <param name="Hyphens">Where a hyphen may not stand.</param>
internal sealed record NameSyntax(AsciiSet? Characters, HyphenRule Hyphens)
{
    public const int MaxLabel = 63;
    public const int MaxName = 253;

    private const string LettersAndDigits = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";

    private static readonly AsciiSet SafeCharacters = new(LettersAndDigits + "-_.");

    public static AsciiSet HostCharacters { get; } = new(LettersAndDigits + "-");

    public static AsciiSet ServiceCharacters { get; } = new(LettersAndDigits + "-_");

    public static NameSyntax HostName { get; } = new(HostCharacters, HyphenRule.NotAtLabelEnds);

    /// <summary>Whatever fits in a DNS message.</summary>
    public static NameSyntax Lengths { get; } = new(null, HyphenRule.Anywhere);

    /// <summary>Whether a name from a server may reach a caller, who may put it into a command line, a page or a log.</summary>
    public static bool IsSafe(string name) => name is [not '-', ..] && SafeCharacters.ContainsAll(name);

    public static string WithoutFinalDot(string name) => name is [_, .., '.'] ? name[..^1] : name;

    public static bool IsAtOrUnder(string name, string domain)
    {
        var bare = name.AsSpan(0, name.Length - (name.EndsWith('.') ? 1 : 0));
        return bare.EndsWith(domain, StringComparison.OrdinalIgnoreCase)
            && (bare.Length == domain.Length || bare[^(domain.Length + 1)] == '.');
    }

    /// <summary>A name and each domain above it, the longest first, without a final dot.</summary>
    public static IEnumerable<string> SelfAndAncestors(string name)
    {
        var labels = WithoutFinalDot(name).Split('.');
        return Enumerable.Range(0, labels.Length).Select(skip => string.Join('.', labels, skip, labels.Length - skip));
    }

    /// <summary>The parents of a domain, nearest first, down to so many labels and never to fewer than two.</summary>
    public static IEnumerable<string> ParentsOf(string domain, int fewestLabels = 0)
    {
        var labels = domain.TrimEnd('.').Split('.');
        var count = Math.Clamp(labels.Length - Math.Max(2, fewestLabels), 0, Limits.SearchDomains);
        return Enumerable.Range(1, count).Select(skip => string.Join('.', labels[skip..]));
    }

    public bool Allows(string name) => Check(name) is null;

    public HostNameError? Check(string name)
    {
        var bare = name.AsSpan(0, name.Length - (name.EndsWith('.') ? 1 : 0));
        if (bare.IsEmpty)
        {
            return new(HostNameRule.EmptyLabel, 0, "it is empty");
        }

        var start = 0;
        for (var i = 0; i <= bare.Length; i++)
        {
            if (i == bare.Length || bare[i] == '.')
            {
                if (CheckLabel(bare[start..i], start) is { } error)
                {
                    return error;
                }

                start = i + 1;
            }
            else if (Characters?.Contains(bare[i]) == false)
            {
                return BadCharacter(bare[i], i);
            }
        }

        return bare.Length > MaxName
            ? new(HostNameRule.NameTooLong, MaxName, $"it has {bare.Length} characters, and the most is {MaxName}")
            : null;
    }

    private static HostNameError BadCharacter(char bad, int index) =>
        new(
            HostNameRule.BadCharacter,
            index,
            $"the character \"{bad}\" at position {index + 1} is not a letter, digit or hyphen"
        );

    private HostNameError? CheckLabel(ReadOnlySpan<char> label, int start)
    {
        if (label.IsEmpty)
        {
            return new(HostNameRule.EmptyLabel, start, $"the label at position {start + 1} is empty");
        }

        if (label.Length > MaxLabel)
        {
            return new(
                HostNameRule.LabelTooLong,
                start + MaxLabel,
                $"the label at position {start + 1} has {label.Length} characters, and the most is {MaxLabel}"
            );
        }

        if (label[0] == '-' && (Hyphens == HyphenRule.NotAtLabelEnds || (Hyphens == HyphenRule.NotFirst && start == 0)))
        {
            return new(HostNameRule.LeadingHyphen, start, $"a label starts with a hyphen at position {start + 1}");
        }

        return label[^1] == '-' && Hyphens == HyphenRule.NotAtLabelEnds
            ? new(
                HostNameRule.TrailingHyphen,
                start + label.Length - 1,
                $"a label ends with a hyphen at position {start + label.Length}"
            )
            : null;
    }
}

internal enum HyphenRule
{
    Anywhere,
    NotFirst,
    NotAtLabelEnds,
}
