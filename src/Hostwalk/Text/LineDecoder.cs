using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace Hostwalk.Text;

/// <summary>One line as UTF-8, without its end or indent. The text holds until the decoder's next line.</summary>
internal readonly ref struct DecodedLine(ReadOnlySpan<byte> text, int consumed, Flaws flaws)
{
    public ReadOnlySpan<byte> Text { get; } = text;

    /// <summary>The input bytes that it took, with its mark and its end.</summary>
    public int Consumed { get; } = consumed;

    public Flaws Flaws { get; } = flaws;
}

/// <summary>
/// Splits bytes into lines, however they were saved. Appending mixes encodings in one file, so each line has its own.
/// </summary>
internal sealed class LineDecoder
{
    private const char EndOfFileMark = '\x1A';
    private const int LongestRun = ByteSet.LongText;

    private static readonly ByteSet Printable = PrintableAnd("\t"u8);
    private static readonly ByteSet PrintableLines = PrintableAnd("\t\n"u8);
    private static readonly ByteSet EndStarts = new([(byte)'\n', (byte)'\r', 0xC2, 0xE2, 0xEF]);

    private TextForm _form = TextForm.Narrow;

    /// <summary>
    /// Some whole lines from the start of the input that need no decoding and hold none of the suspects; perhaps none.
    /// </summary>
    public ReadOnlySpan<byte> PlainLines(ReadOnlySpan<byte> input, ByteSet suspects)
    {
        static ReadOnlySpan<byte> Before(ReadOnlySpan<byte> bytes, int index) => index < 0 ? bytes : bytes[..index];

        var run = _form.Width > 1 || input is [(byte)' ' or (byte)'\t', ..] ? [] : input[..Math.Min(input.Length, LongestRun)];
        var beforeSuspect = Before(run, suspects.IndexOfMember(run));
        run = Before(run, PrintableLines.IndexOfNonMember(run));
        run = run[..Math.Min(run.Length, beforeSuspect.Length)];
        run = Before(run, run.IndexOf("\n "u8));
        run = Before(run, run.IndexOf("\n\t"u8));

        // The last line end may be half of one in UTF-16, so its line is left to the decoder.
        return run.IsEmpty ? run : run[..(run[..^1].LastIndexOf((byte)'\n') + 1)];
    }

    /// <summary>
    /// Reads the line that starts the input. False if the input is empty, or if the line may go on in bytes still to come.
    /// </summary>
    public bool TryRead(ReadOnlySpan<byte> input, bool isFinal, out DecodedLine line)
    {
        var stop = Printable.IndexOfNonMember(input);
        if (_form.Width == 1 && stop > 0 && input[stop..] is [(byte)'\n', ..] or [(byte)'\r', (byte)'\n', ..])
        {
            line =
                input[stop] == '\n'
                    ? Unindent(input[..stop], stop + 1, Flaws.None)
                    : Unindent(input[..stop], stop + 2, Flaws.CrLf);
            return true;
        }

        line = default;
        return !input.IsEmpty && TryDecode(input, isFinal, ref line);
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

    private bool TryDecode(ReadOnlySpan<byte> input, bool isFinal, ref DecodedLine line)
    {
        var (form, mark) = _form.Next(input);
        var body = input[mark..];
        var (length, end, flaws) = form.Width == 1 ? FindNarrowEnd(body) : FindWideEnd(body, form);
        if (!isFinal && length + end + form.Width > body.Length && flaws is Flaws.NoFinalNewline or Flaws.OtherLineEnd)
        {
            return false;
        }

        var (encoding, encodingFlaw) = EncodingOf(body[..length], form);
        var text = encoding.GetString(InWholeUnits(body[..length], form.Width));
        var spaced = WithPlainSpaces(text);
        flaws |= encodingFlaw;
        flaws |= mark > 0 ? Flaws.ByteOrderMark : 0;
        flaws |= spaced != text ? Flaws.OddSpace : 0;
        _form = form;
        line = Unindent(Encoding.UTF8.GetBytes(spaced), mark + length + end, flaws);
        return true;
    }

    private static (Encoding Encoding, Flaws Flaw) EncodingOf(ReadOnlySpan<byte> text, TextForm form)
    {
        if (form.Width > 1)
        {
            return (form.Encoding, Flaws.WideEncoding);
        }

        return Utf8.IsValid(text) ? (Encoding.UTF8, Flaws.None) : (Encoding.Latin1, Flaws.LegacyEncoding);
    }

    // After a blank 8-bit line, big-endian text looks like little-endian text that lacks its last zero byte.
    private static ReadOnlySpan<byte> InWholeUnits(ReadOnlySpan<byte> bytes, int width) =>
        bytes.Length % width == 0 ? bytes : (byte[])[.. bytes, .. new byte[width - (bytes.Length % width)]];

    private static DecodedLine Unindent(ReadOnlySpan<byte> text, int consumed, Flaws flaws)
    {
        var bare = text is [(byte)' ' or (byte)'\t', ..] ? text.TrimStart(" \t"u8) : text;
        return new(bare, consumed, bare.Length < text.Length ? flaws | Flaws.Indent : flaws);
    }

    private static (int Length, int End, Flaws Flaws) FindNarrowEnd(ReadOnlySpan<byte> bytes)
    {
        for (var length = 0; ; length++)
        {
            length = EndStarts.IndexOfMember(bytes[length..]) is >= 0 and var next ? length + next : bytes.Length;
            if (NarrowEndAt(bytes[length..]) is var (end, flaws))
            {
                return WideStart(bytes[..length]) is > 0 and var wide ? (wide, 0, Flaws.NoFinalNewline) : (length, end, flaws);
            }
        }
    }

    // A byte-order mark starts a file that was appended, and so a line.
    private static (int End, Flaws Flaws)? NarrowEndAt(ReadOnlySpan<byte> rest) =>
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

    // Where UTF-16 was appended to a line that had no end: at its mark, or else at its first character.
    private static int WideStart(ReadOnlySpan<byte> text)
    {
        var zero = text.IndexOf((byte)0);
        if (zero < 1)
        {
            return -1;
        }

        return text[..zero] switch
        {
            [.., 0xFE, 0xFF] => zero - 2,
            [.., 0xFF, 0xFE, _] => zero - 3,
            _ when text[zero..] is [0, not 0, 0, ..] => zero - 1,
            _ => -1,
        };
    }

    private static (int Length, int End, Flaws Flaws) FindWideEnd(ReadOnlySpan<byte> bytes, TextForm form)
    {
        for (var i = 0; i + form.Width <= bytes.Length; i += form.Width)
        {
            switch (form.UnitAt(bytes, i))
            {
                case '\n':
                    return (i, form.Width, Flaws.None);
                case '\r' when i + (2 * form.Width) <= bytes.Length && form.UnitAt(bytes, i + form.Width) == '\n':
                    return (i, 2 * form.Width, Flaws.CrLf);
                case '\r' or 0x85 or 0x2028 or 0x2029:
                    return (i, form.Width, Flaws.OtherLineEnd);
                case 0xFEFF:
                    return (i, 0, Flaws.NoFinalNewline);
            }
        }

        // The last unit may be cut short, and still be a line end.
        var rest = bytes.Length % form.Width;
        return bytes[^rest..] is [(byte)'\n' or (byte)'\r', ..]
            ? (bytes.Length - rest, rest, Flaws.OtherLineEnd)
            : (bytes.Length, 0, Flaws.NoFinalNewline);
    }

    private static string WithPlainSpaces(string text)
    {
        var plain = new StringBuilder(text.Length);
        foreach (var letter in text)
        {
            var isSpace =
                letter is '\0' or '\f' or '\v' or EndOfFileMark
                || char.GetUnicodeCategory(letter) == UnicodeCategory.SpaceSeparator;
            if (letter is not ('\u200B' or '\u2060'))
            {
                plain.Append(isSpace ? ' ' : letter);
            }
        }

        return plain.ToString();
    }
}
