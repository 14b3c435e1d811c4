using Spectre.Console;

namespace Hostwalk.Cli.Output;

internal enum Tone
{
    Plain,
    Strong,
    Faint,
    Good,
    Warning,
    Bad,
}

/// <summary>A piece of text in one tone. It is escaped here, and never read as markup.</summary>
internal readonly struct Cell(string text, Tone tone = Tone.Plain)
{
    public string Text { get; } = Escaping.Escape(text);

    public Tone Tone => tone;

    /// <summary>Whether it stays on one line even at its spaces, as a path or a line to be copied must.</summary>
    public bool IsWhole { get; private init; }

    public static Cell Whole(string text, Tone tone = Tone.Plain) => new(text, tone) { IsWhole = true };

    public static implicit operator Cell(string text) => new(text);
}

/// <summary>
/// Lays text out to the terminal's width. Unlike a grid it never breaks a word, so a name can be copied or searched for.
/// </summary>
internal sealed class Page(Terminal terminal)
{
    private const int Gap = 2;
    private const int NarrowestFlexible = 24;

    private readonly IAnsiConsole _console = Unwrapped(terminal.CreateOutputConsole());
    private readonly int _width = terminal.Width;

    private int _lines;

    /// <summary>Whether the first line has left the screen, or will with the prompt.</summary>
    public bool HasScrolled => _lines >= terminal.Height - 1;

    public void Blank()
    {
        _console.WriteLine();
        _lines++;
    }

    public void Heading(params Cell[] cells)
    {
        Table([cells], flexible: 0, indent: 0);
        Blank();
    }

    public void Paragraph(Cell text, int indent = 2) =>
        Table(
            [
                [text],
            ],
            flexible: 0,
            indent
        );

    /// <summary>
    /// Rows in aligned columns. The flexible one wraps, and a cell that still does not fit moves to the next line.
    /// </summary>
    public void Table(IReadOnlyList<Cell[]> rows, int flexible, int indent = 2)
    {
        var widths = Widths(rows, flexible, indent);
        var flexibleStart = indent + widths[..Math.Min(flexible, widths.Length)].Sum(width => width + Gap);
        foreach (var row in rows)
        {
            var pieces = new List<Piece>();
            var line = 0;
            var column = 0;
            var start = indent;
            for (var i = 0; i < row.Length; i++)
            {
                var leftmost = i > flexible ? flexibleStart : start;
                var room = i == flexible && i < row.Length - 1 ? widths[i] : _width - leftmost;
                var texts = Wrap(row[i].Text, row[i].IsWhole ? int.MaxValue : room).ToArray();
                var at = Math.Max(start, column);
                var width = texts.Select(text => text.GetCellWidth()).DefaultIfEmpty().Max();
                if (i > flexible && width > 0 && at + width > _width)
                {
                    line = pieces.Select(piece => piece.Line + 1).DefaultIfEmpty().Max();
                    at = Math.Max(flexibleStart, Math.Min(start, _width - width));
                }

                pieces.AddRange(texts.Select((text, index) => new Piece(line + index, at, text, row[i].Tone)));
                column = at + width + Gap;
                start += widths[i] + Gap;
            }

            Draw(pieces);
        }
    }

    private static IAnsiConsole Unwrapped(IAnsiConsole console)
    {
        console.Profile.Width = int.MaxValue;
        return console;
    }

    private static Style StyleOf(Tone tone) =>
        tone switch
        {
            Tone.Strong => new(decoration: Decoration.Bold),
            Tone.Faint => new(decoration: Decoration.Dim),
            Tone.Good => new(Color.Green),
            Tone.Warning => new(Color.Olive),
            Tone.Bad => new(Color.Maroon),
            _ => Style.Plain,
        };

    private static IEnumerable<string> Wrap(string text, int width)
    {
        for (var start = 0; start < text.Length;)
        {
            var end =
                text.Length - start <= width
                    ? text.Length
                    : text.LastIndexOf(' ', start + Math.Max(width, 0), Math.Max(width, 0));
            end = end < 0 ? text.IndexOf(' ', start + 1) : end;
            end = end < 0 ? text.Length : end;
            yield return text[start..end];
            start = end + 1;
        }
    }

    private void Draw(List<Piece> pieces)
    {
        foreach (var line in pieces.OrderBy(piece => piece.Line).GroupBy(piece => piece.Line))
        {
            var column = 0;
            foreach (var piece in line)
            {
                _console.Write(
                    new Spectre.Console.Text(new string(' ', piece.Column - column) + piece.Text, StyleOf(piece.Tone))
                );
                column = piece.Column + piece.Text.GetCellWidth();
            }

            Blank();
        }
    }

    // A row's last cell may run past its column, so only the cells before it set a width.
    private int[] Widths(IReadOnlyList<Cell[]> rows, int flexible, int indent)
    {
        var widths = new int[rows.Select(row => row.Length).DefaultIfEmpty().Max()];
        foreach (var row in rows)
        {
            for (var i = 0; i < row.Length - (row.Length < widths.Length ? 1 : 0); i++)
            {
                widths[i] = Math.Max(widths[i], row[i].Text.GetCellWidth());
            }
        }

        if (flexible < widths.Length)
        {
            var excess = indent + widths.Sum(width => width + Gap) - Gap - _width;
            widths[flexible] = Math.Min(widths[flexible], Math.Max(NarrowestFlexible, widths[flexible] - excess));
        }

        return widths;
    }

    private sealed record Piece(int Line, int Column, string Text, Tone Tone);
}
