using System.Text;

namespace Hostwalk.Text;

/// <summary>A line as a resolver's own reader sees it: whatever lies between two line feeds.</summary>
internal readonly record struct Line(int Number, string Text, bool IsTerminated = true)
{
    /// <summary>What isspace(3) takes for white space.</summary>
    public const string Spaces = " \t\r\v\f";

    public static List<Line> Split(ReadOnlySpan<byte> bytes, bool endsAtZero)
    {
        var lines = new List<Line>();
        var number = 0;
        foreach (var range in bytes.Split((byte)'\n'))
        {
            var text = bytes[range];
            number++;
            if (!text.IsEmpty)
            {
                var zero = endsAtZero ? text.IndexOf((byte)0) : -1;
                lines.Add(new(number, Encoding.UTF8.GetString(zero < 0 ? text : text[..zero]), range.End.Value < bytes.Length));
            }
        }

        return lines;
    }

    public static string[] Words(string text, string blanks = Spaces) =>
        text.Split(blanks.AsSpan()).Where(word => word.Length > 0).ToArray();

    /// <summary>The words before any <c>#</c>.</summary>
    public string[] WordsBeforeComment() => Words(Text.Split('#', 2)[0]);
}
