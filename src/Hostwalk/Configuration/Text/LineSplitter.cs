using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace Hostwalk.Configuration;

/// <summary>One line as UTF-8, without its end or indent.</summary>
internal readonly ref struct SplitLine(ReadOnlySpan<byte> text, int consumed, Flaws flaws)
{
    public ReadOnlySpan<byte> Text { get; } = text;

    /// <summary>The input bytes that it took, with its mark and its end.</summary>
    public int Consumed { get; } = consumed;

    public Flaws Flaws { get; } = flaws;
}

/// <summary>Splits UTF-8 into lines, whatever their ends, and notes what is odd about each.</summary>
internal static class LineSplitter
{
    private const char EndOfFileMark = '\x1A';
    private const int LongestRun = ByteSet.LongText;

    private static readonly ByteSet Printable = PrintableAnd("\t"u8);
    private static readonly ByteSet PrintableLines = PrintableAnd("\t\n"u8);
    private static readonly ByteSet EndStarts = new([(byte)'\n', (byte)'\r', 0xC2, 0xE2, 0xEF]);

    /// <summary>
    /// Some whole lines from the start of the input that are plain ASCII and hold none of the suspects; perhaps none.
    /// </summary>
    public static ReadOnlySpan<byte> PlainLines(ReadOnlySpan<byte> input, ByteSet suspects)
    {
        static ReadOnlySpan<byte> Before(ReadOnlySpan<byte> bytes, int index) => index < 0 ? bytes : bytes[..index];

        var run = input is [(byte)' ' or (byte)'\t', ..] ? [] : input[..Math.Min(input.Length, LongestRun)];
        var beforeSuspect = Before(run, suspects.IndexOfMember(run));
        run = Before(run, PrintableLines.IndexOfNonMember(run));
        run = run[..Math.Min(run.Length, beforeSuspect.Length)];
        run = Before(run, run.IndexOf("\n "u8));
        run = Before(run, run.IndexOf("\n\t"u8));
        return run[..(run.LastIndexOf((byte)'\n') + 1)];
    }

    /// <summary>
    /// Reads the line that starts the input. False if the input is empty, or if the line may go on in bytes still to come.
    /// </summary>
    public static bool TryRead(ReadOnlySpan<byte> input, bool isFinal, out SplitLine line)
    {
        var stop = Printable.IndexOfNonMember(input);
        if (stop > 0 && input[stop..] is [(byte)'\n', ..] or [(byte)'\r', (byte)'\n', ..])
        {
            line =
                input[stop] == '\n'
                    ? Unindent(input[..stop], stop + 1, Flaws.None)
                    : Unindent(input[..stop], stop + 2, Flaws.CrLf);
            return true;
        }

        line = default;
        return !input.IsEmpty && TryReadOdd(input, isFinal, ref line);
    }

    private static ByteSet PrintableAnd(ReadOnlySpan<byte> others)
    {
        var members = new byte[others.Length + '~' - ' ' + 1];
        others.CopyTo(members);
        for (var i = others.Length; i < members.Length; i++)
        {
            members[i] = (byte)(' ' + i - others.Length);
        }

        return new(members);
    }

    private static bool TryReadOdd(ReadOnlySpan<byte> input, bool isFinal, ref SplitLine line)
    {
        var mark = input.StartsWith(Encoding.UTF8.Preamble) ? Encoding.UTF8.Preamble.Length : 0;
        var body = input[mark..];
        var (length, end, flaws) = FindEnd(body);
        if (!isFinal && length + end == body.Length && flaws is Flaws.NoFinalNewline or Flaws.OtherLineEnd)
        {
            return false;
        }

        var text = Encoding.UTF8.GetString(body[..length]);
        var spaced = WithPlainSpaces(text);
        flaws |= Utf8.IsValid(body[..length]) ? 0 : Flaws.LegacyEncoding;
        flaws |= text.Contains('\0') ? Flaws.ZeroByte : 0;
        flaws |= mark > 0 ? Flaws.ByteOrderMark : 0;
        flaws |= spaced != text ? Flaws.OddSpace : 0;
        line = Unindent(Encoding.UTF8.GetBytes(spaced), mark + length + end, flaws);
        return true;
    }

    private static SplitLine Unindent(ReadOnlySpan<byte> text, int consumed, Flaws flaws)
    {
        var bare = text is [(byte)' ' or (byte)'\t', ..] ? text.TrimStart(" \t"u8) : text;
        return new(bare, consumed, bare.Length < text.Length ? flaws | Flaws.Indent : flaws);
    }

    private static (int Length, int End, Flaws Flaws) FindEnd(ReadOnlySpan<byte> bytes)
    {
        for (var length = 0; ; length++)
        {
            length = EndStarts.IndexOfMember(bytes[length..]) is >= 0 and var next ? length + next : bytes.Length;
            if (EndAt(bytes[length..]) is var (end, flaws))
            {
                return (length, end, flaws);
            }
        }
    }

    // A byte-order mark starts a file that was appended, and so a line.
    private static (int End, Flaws Flaws)? EndAt(ReadOnlySpan<byte> rest) =>
        rest switch
        {
            [] or [0xEF, 0xBB, 0xBF, ..] => (0, Flaws.NoFinalNewline),
            [(byte)'\n', ..] => (1, Flaws.None),
            [(byte)'\r', (byte)'\n', ..] => (2, Flaws.CrLf),
            [(byte)'\r', ..] => (1, Flaws.OtherLineEnd),
            [0xC2, 0x85, ..] => (2, Flaws.OtherLineEnd),
            [0xE2, 0x80, 0xA8 or 0xA9, ..] => (3, Flaws.OtherLineEnd),
            _ => null,
        };

    private static string WithPlainSpaces(string text)
    {
        var plain = new StringBuilder(text.Length);
        foreach (var letter in text)
        {
            var isSpace =
                letter is '\f' or '\v' or EndOfFileMark
                || char.GetUnicodeCategory(letter) == UnicodeCategory.SpaceSeparator;
            if (letter is not ('\u200B' or '\u2060'))
            {
                plain.Append(isSpace ? ' ' : letter);
            }
        }

        return plain.ToString();
    }
}
