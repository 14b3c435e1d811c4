using System.Text;

namespace Hostwalk.Configuration;

/// <summary>A line as a resolver's own reader sees it: whatever lies between two line feeds.</summary>
internal sealed record Line(int Number, string Text, bool IsTerminated = true)
{
    /// <summary>What isspace(3) takes for white space.</summary>
    public const string Spaces = " \t\r\v\f";

    public static List<Line> Split(ReadOnlySpan<byte> bytes, bool endsAtZero)
    {
        var lines = new List<Line>();
        for (var number = 1; !bytes.IsEmpty; number++)
        {
            var end = bytes.IndexOf((byte)'\n');
            var text = end < 0 ? bytes : bytes[..end];
            if (!text.IsEmpty)
            {
                var zero = endsAtZero ? text.IndexOf((byte)0) : -1;
                lines.Add(new(number, Encoding.UTF8.GetString(zero < 0 ? text : text[..zero]), IsTerminated: end >= 0));
            }

            bytes = end < 0 ? [] : bytes[(end + 1)..];
        }

        return lines;
    }

    public static string[] Words(string text, string blanks = Spaces)
    {
        var words = new List<string>();
        for (var start = 0; start < text.Length; start++)
        {
            var length = LengthBefore(text.AsSpan(start), blanks);
            if (length > 0)
            {
                words.Add(text.Substring(start, length));
                start += length;
            }
        }

        return words.ToArray();
    }

    /// <summary>How many characters stand before the first stop. IndexOfAny would add 3 ms of JIT to a first look-up.</summary>
    public static int LengthBefore(ReadOnlySpan<char> text, string stops)
    {
        var length = 0;
        while (length < text.Length && !stops.Contains(text[length]))
        {
            length++;
        }

        return length;
    }

    /// <summary>The words before any <c>#</c>.</summary>
    public string[] WordsBeforeComment() => Words(Text.Split('#', 2)[0]);
}
