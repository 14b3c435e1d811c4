using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>One item of <see cref="ResolverOptions.HostEntries"/>.</summary>
internal static class HostEntry
{
    /// <summary>What a name starts with to stand for all the names under the rest.</summary>
    public const string Wildcard = "*.";

    private static readonly NameSyntax Syntax = new(NameSyntax.ServiceCharacters, HyphenRule.Anywhere);

    /// <summary>
    /// The entry as a hosts line with names in ASCII; null if it is none, or has a name that no look-up could match. It may be
    /// given as a hosts line, or as Docker takes it: <c>NAME:ADDRESS</c> or <c>NAME=ADDRESS</c>, with or without brackets.
    /// </summary>
    public static string? ToHostsLine(string entry)
    {
        var words = Line.Words(entry.Split('#')[0]) switch
        {
            [var pair] when pair.Split([':', '='], 2) is [var name, var address] => [address.Trim('[', ']'), name],
            var others => others,
        };
        if (words is not [var first, _, ..] || NumericAddress.Parse(first, AddressSyntax.Zones) is null)
        {
            return null;
        }

        var names = Array.ConvertAll(words[1..], ToAscii);
        return names.Contains(null) ? null : $"{first} {string.Join(' ', names)}";
    }

    private static string? ToAscii(string name)
    {
        var prefix = name.StartsWith(Wildcard, StringComparison.Ordinal) ? Wildcard : "";
        var isConverted = Idna.TryToAscii(name[prefix.Length..], out var ascii, out _);
        return isConverted && ascii != "." && Syntax.Allows(ascii) ? prefix + NameSyntax.WithoutFinalDot(ascii) : null;
    }
}
