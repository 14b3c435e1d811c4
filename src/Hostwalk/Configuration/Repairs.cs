using System.Buffers;
using System.Text;

namespace Hostwalk.Configuration;

/// <summary>
/// The one step in front of every reader. It rewrites a file into the clean form that its author meant, line for line,
/// and records what the profile's own resolver makes of each line that it changed.
/// </summary>
internal sealed class Repairs(ConfigFile file, FileFormat format)
{
    // Lines with the same flaws nearly always fare the same, so a block list is judged by a sample of each kind.
    private const int LinesJudgedOfAKind = 200;

    private const string SaveAsUtf8 = "Save the file as UTF-8.";
    private const Flaws Unreadable = Flaws.ZeroByte | Flaws.LegacyEncoding;

    private static readonly (Flaws Flaw, string Code, string Message, string Fix)[] Kinds =
    [
        (
            Flaws.ByteOrderMark,
            FindingCodes.ByteOrderMark,
            "The line starts with a byte-order mark.",
            "Save the file as UTF-8 without a mark."
        ),
        (Flaws.CrLf, FindingCodes.LineEnds, "The line ends in CR LF.", "Save the file with LF line ends."),
        (
            Flaws.OtherLineEnd,
            FindingCodes.LineEnds,
            "The line ends in a lone CR or a Unicode separator.",
            "Save the file with LF line ends."
        ),
        (Flaws.NoFinalNewline, FindingCodes.NoFinalNewline, "The line has no line end.", "End it with a newline."),
        (Flaws.Indent, FindingCodes.IndentedLine, "The line is indented.", "Start it in the first column."),
        (
            Flaws.OddSpace,
            FindingCodes.OddSpace,
            "The line holds a no-break space or another invisible character.",
            "Use plain spaces."
        ),
        (Flaws.KeywordCase, FindingCodes.KeywordCase, "A keyword is not in lower case.", "Write it in lower case."),
        (Flaws.TrailingComment, FindingCodes.TrailingComment, "A comment follows the value.", "Move it to a line of its own."),
        (
            Flaws.Punctuation,
            FindingCodes.ListPunctuation,
            "The list has commas or quotes.",
            "Separate its items with spaces alone."
        ),
        (
            Flaws.SeveralServers,
            FindingCodes.SeveralServers,
            "The line names several servers.",
            "Give each a nameserver line of its own."
        ),
    ];

    private readonly Dialect _forgiving = file.Dialect with { TakesSeveralServers = true };
    private readonly Dictionary<int, int> _judged = [];
    private Flaws _noted;
    private Flaws _warned;
    private bool _isWide;

    /// <summary>The file in clean form; the same bytes if it was clean.</summary>
    public ConfigFile Apply()
    {
        var bytes = AsUtf8(file.Bytes);
        var input = bytes.Span;
        ArrayBufferWriter<byte>? output = null;
        for (int start = 0, number = 1; LineSplitter.TryRead(input[start..], isFinal: true, out var line); number++)
        {
            var flaws = line.Flaws;
            var text = line.Text;
            var isComment = text is [] or [(byte)'#' or (byte)';', ..];
            if (!isComment && (format.Suspects is null || format.Suspects.IndexOfMember(text) >= 0))
            {
                text = Encoding.UTF8.GetBytes(format.Tidy(Encoding.UTF8.GetString(text), ref flaws));
            }

            if (flaws != Flaws.None)
            {
                Judge(
                    number,
                    input.Slice(start, line.Consumed),
                    text,
                    isComment ? flaws & ~(Flaws.Indent | Flaws.NoFinalNewline) : flaws
                );
                if (output is null)
                {
                    output = new(input.Length + 2);
                    output.Write(input[..start]);
                }
            }

            output?.Write(text);
            output?.Write("\n"u8);
            start += line.Consumed;

            // Clean lines come in long runs, and a block list is nothing else.
            if (flaws == Flaws.None && format.Suspects is { } suspects)
            {
                var plain = LineSplitter.PlainLines(input[start..], suspects);
                output?.Write(plain);
                start += plain.Length;
                number += plain.Count((byte)'\n');
            }
        }

        return file with
        {
            Bytes = output?.WrittenMemory ?? bytes,
            Dialect = _forgiving,
        };
    }

    // The readers work on UTF-8, so only a file whose byte-order mark says otherwise is converted.
    private ReadOnlyMemory<byte> AsUtf8(ReadOnlyMemory<byte> bytes)
    {
        if (bytes.Span is not ([0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] or [0, 0, 0xFE, 0xFF, ..]))
        {
            return bytes;
        }

        _isWide = true;
        var effect = $"{file.Dialect.Reader} cannot read such text, and ignores it.";
        file.Findings.Add(
            new(
                FindingCodes.Utf16,
                FindingSeverity.Warning,
                Origin.File(file.Path, 1),
                "The text is saved as UTF-16 or UTF-32.",
                effect,
                SaveAsUtf8
            )
            {
                IsRepair = true,
            }
        );

        // A shell's >> adds 8-bit lines, which the real resolver does read. Each wide line has a zero byte in its end.
        var wideLength = Math.Min(bytes.Length, (bytes.Span.LastIndexOf((byte)0) + 2) & ~1);
        var appended = bytes.Span[wideLength..].Contains((byte)'\n') ? bytes.Span[wideLength..] : [];
        using var reader = new StreamReader(new MemoryStream(bytes[..^appended.Length].ToArray()));
        return (byte[])[.. Encoding.UTF8.GetBytes(reader.ReadToEnd()), .. "\n"u8, .. appended];
    }

    // Such a line has no repair, so it is no more readable here than to the real resolver.
    private void WarnOfUnreadable(int number, Flaws flaws, ReadOnlySpan<byte> clean)
    {
        var text = Tidying.WithoutComment(Encoding.UTF8.GetString(clean));
        if (flaws.HasFlag(Flaws.ZeroByte) && !_warned.HasFlag(Flaws.ZeroByte))
        {
            var message = "The line holds zero bytes, as does UTF-16 that has no byte-order mark or was appended to other text.";
            var effect = "What follows a zero byte on a line is not understood. The other lines are read.";
            var finding = Finding.Warning(FindingCodes.Utf16, Origin.File(file.Path, number), message, effect, SaveAsUtf8);
            file.Findings.Add(finding.AsNoteIf(!text.Contains('\0')));
            _warned |= text.Contains('\0') ? Flaws.ZeroByte : 0;
        }
        else if (!flaws.HasFlag(Flaws.ZeroByte))
        {
            var message = "The line is in a legacy code page.";
            var effect = "Its characters outside ASCII are not understood.";
            var finding = Finding.Warning(
                FindingCodes.LegacyEncoding,
                Origin.File(file.Path, number),
                message,
                effect,
                SaveAsUtf8
            );
            file.Findings.Add(finding.AsNoteIf(!text.Contains('\uFFFD')));
        }
    }

    private void Judge(int number, ReadOnlySpan<byte> raw, ReadOnlySpan<byte> clean, Flaws found)
    {
        if ((found & Unreadable) != 0)
        {
            WarnOfUnreadable(number, found, clean);
        }

        // A wide encoding or a rare line end spoils the lines around it too, so it is reported alone, and once.
        var flaws = found & ~Unreadable;
        var spoiler = flaws & Flaws.OtherLineEnd;
        if (flaws == Flaws.None || _isWide || found.HasFlag(Flaws.ZeroByte) || (_warned & spoiler) != 0)
        {
            return;
        }

        var kind = (int)flaws | (clean is [] or [(byte)'#', ..] ? int.MinValue : 0);
        var judged = _judged.GetValueOrDefault(kind) + 1;
        _judged[kind] = judged;
        if (judged > LinesJudgedOfAKind)
        {
            return;
        }

        var meant = Meaning([.. clean, (byte)'\n'], _forgiving);
        var read = Meaning(raw.ToArray(), file.Dialect);
        var reader = file.Dialect.Reader;
        var isHarmless = spoiler == Flaws.None && meant == read;
        var effect = spoiler switch
        {
            Flaws.OtherLineEnd => $"{reader} does not end the line there, and reads the next one as part of it.",
            _ when isHarmless => $"{reader} reads it as meant.",
            _ when read.Length == 0 => $"{reader} ignores this line.",
            _ => $"{reader} reads it as \"{read}\".",
        };
        var reported = spoiler switch
        {
            Flaws.None when isHarmless => flaws & ~_noted,
            Flaws.None => flaws,
            _ => spoiler,
        };
        _noted |= isHarmless ? flaws : 0;
        _warned |= spoiler;

        var corrected = Encoding.UTF8.GetString(clean);
        if (flaws.HasFlag(Flaws.SeveralServers))
        {
            corrected = string.Join('\n', Line.Words(corrected).Skip(1).Select(server => $"nameserver {server}"));
        }

        foreach (var (_, code, message, fix) in Kinds.Where(known => reported.HasFlag(known.Flaw)))
        {
            file.Findings.Add(
                new(
                    code,
                    isHarmless ? FindingSeverity.Note : FindingSeverity.Warning,
                    Origin.File(file.Path, number),
                    message,
                    effect,
                    fix
                )
                {
                    CorrectedLine = corrected.Length > 0 ? corrected : null,
                    IsRepair = true,
                }
            );
        }
    }

    private string Meaning(byte[] line, Dialect dialect) =>
        string.Join(
            ", ",
            format.Meaning(new(file.Path, line, dialect, new())).Where(setting => setting.Origin.Kind == OriginKind.File)
        );
}
