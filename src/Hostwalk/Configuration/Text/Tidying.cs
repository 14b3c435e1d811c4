using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Repairs to how a line was typed. Each file format picks the ones that fit it.</summary>
internal static class Tidying
{
    public static readonly char[] Quotes = ['"', '\'', '\u2018', '\u2019', '\u201C', '\u201D'];

    private static readonly string Punctuation = "," + new string(Quotes);

    /// <summary>The text before a <c>#</c>, or before a <c>;</c> that starts or ends a word.</summary>
    public static string WithoutComment(string text)
    {
        for (var i = 0; i < text.Length; i++)
        {
            var startsWord = i == 0 || text[i - 1] is ' ' or '\t';
            var next = i + 1 < text.Length ? text[i + 1] : ' ';

            // dnsmasq writes a port as 127.0.0.1#5353. Cutting that would silently name another server.
            if (
                (text[i] == '#' && (startsWord || !char.IsAsciiDigit(next)))
                || (text[i] == ';' && (startsWord || next is ' ' or '\t'))
            )
            {
                return text[..i].TrimEnd();
            }
        }

        return text;
    }

    public static string CutComment(string text, ref Flaws flaws) =>
        Mark(text, WithoutComment(text), Flaws.TrailingComment, ref flaws);

    public static string DropPunctuation(string text, ref Flaws flaws) =>
        Line.LengthBefore(text, Punctuation) < text.Length
            ? Mark(text, string.Join(' ', Line.Words(string.Concat(text.Split(Quotes)), " \t,")), Flaws.Punctuation, ref flaws)
            : text;

    /// <summary>Lower-cases the first word, or the whole line.</summary>
    public static string LowerCase(string text, bool isWhole, ref Flaws flaws)
    {
        var end = !isWhole && text.AsSpan().IndexOfAny(' ', '\t') is >= 0 and var blank ? blank : text.Length;
        return Mark(text, AsciiCase.ToLower(text[..end]) + text[end..], Flaws.KeywordCase, ref flaws);
    }

    private static string Mark(string before, string after, Flaws flaw, ref Flaws flaws)
    {
        flaws |= before == after ? 0 : flaw;
        return after;
    }
}
