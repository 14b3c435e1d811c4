using System.Globalization;

namespace Hostwalk;

/// <summary>Every message passes here where it is made, since names, files and servers may put anything in it.</summary>
internal static class Escaping
{
    /// <summary>The text with whatever could steer a terminal, forge a line of a log or hide, written as an escape.</summary>
    public static string Escape(string text) =>
        !text.AsSpan().ContainsAnyExceptInRange(' ', '~')
            ? text
            : string.Concat(
                text.Select(c =>
                    c switch
                    {
                        '\t' => "\\t",
                        '\r' => "\\r",
                        '\n' => "\\n",
                        _ when char.IsControl(c) => $"\\x{(int)c:x2}",
                        not ' '
                            when char.GetUnicodeCategory(c)
                                is UnicodeCategory.Format
                                    or UnicodeCategory.LineSeparator
                                    or UnicodeCategory.ParagraphSeparator
                                    or UnicodeCategory.SpaceSeparator => $"\\u{(int)c:x4}",
                        _ => c.ToString(),
                    }
                )
            );
}
