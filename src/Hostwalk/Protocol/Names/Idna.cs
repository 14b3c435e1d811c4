using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>
/// Converts Unicode names to ASCII by UTS 46, with the settings of <see cref="IdnMapping"/> on ICU: non-transitional, with the
/// check of joiners, and without those of direction and of STD 3. It uses no ICU, and so gives the same name everywhere.
/// </summary>
internal static class Idna
{
    private const string Prefix = "xn--";
    private const int NonJoiner = 0x200C;
    private const int Joiner = 0x200D;
    private const int ViramaClass = 9;

    /// <summary>A label that is in ASCII already is left as it is.</summary>
    public static bool TryToAscii(string name, out string ascii, [NotNullWhen(false)] out HostNameError? error)
    {
        ascii = name;
        error = null;
        return Ascii.IsValid(name) || TryConvert(name, out ascii, out error);
    }

    private static bool TryConvert(string name, out string ascii, [NotNullWhen(false)] out HostNameError? error)
    {
        ascii = name;
        error = null;
        var labels = name.Split('.', '\u3002', '\uFF0E', '\uFF61');
        var start = 0;
        for (var i = 0; i < labels.Length; i++)
        {
            var label = labels[i];
            if (!Ascii.IsValid(label))
            {
                (labels[i], error) = Convert(label, start, mayVanish: i > 0 && i == labels.Length - 1);
            }

            if (error is not null)
            {
                return false;
            }

            start += label.Length + 1;
        }

        ascii = string.Join('.', labels);
        return true;
    }

    private static (string Ascii, HostNameError? Error) Convert(string label, int start, bool mayVanish)
    {
        var table = IdnaTable.Instance;
        var decomposed = new List<int>();
        var position = start;
        foreach (var rune in label.EnumerateRunes())
        {
            if (table.Map(rune.Value) is not { } mapped)
            {
                return Refuse(position, $"IDNA does not allow U+{rune.Value:X4} at position {position + 1}");
            }

            decomposed.AddRange(mapped);
            position += rune.Utf16SequenceLength;
        }

        var codes = Composition.Compose(decomposed, table);
        if (codes is [] && mayVanish)
        {
            return ("", null);
        }

        var fault = Fault(codes, table);
        var ascii = fault is null ? Encode(codes) : "";
        fault ??= ascii.Length > NameSyntax.MaxLabel ? "is too long" : null;
        return fault is null
            ? (ascii, null)
            : Refuse(start, $"IDNA does not allow the label at position {start + 1}: it {fault}");
    }

    private static (string, HostNameError) Refuse(int position, string message) =>
        ("", new(HostNameRule.NotConvertible, position, message));

    private static bool IsAscii(List<int> codes) => codes.TrueForAll(code => code < 0x80);

    private static string Encode(List<int> codes) =>
        IsAscii(codes) ? string.Concat(codes.Select(code => (char)code)) : Prefix + Punycode.Encode(codes);

    // Section 4.1.
    private static string? Fault(List<int> codes, IdnaTable table) =>
        codes switch
        {
            [] => "has only invisible characters",
            { Count: > NameSyntax.MaxLabel } => "is too long",
            ['-', ..] or [.., '-'] => "has a hyphen at one end",
            ['x', 'n', '-', '-', ..] when !IsAscii(codes) => $"starts with {Prefix} but is not ASCII",
            [var first, ..] when IsMark(first) => "starts with a combining mark",
            _ when Enumerable.Range(0, codes.Count).Any(at => IsStrayJoiner(codes, at, table)) => "has a joiner out of place",
            _ => null,
        };

    private static bool IsMark(int code) =>
        CharUnicodeInfo.GetUnicodeCategory(code)
            is UnicodeCategory.NonSpacingMark
                or UnicodeCategory.SpacingCombiningMark
                or UnicodeCategory.EnclosingMark;

    // RFC 5892, appendices A.1 and A.2.
    private static bool IsStrayJoiner(List<int> codes, int at, IdnaTable table)
    {
        if (codes[at] is not (Joiner or NonJoiner) || (at > 0 && table.CombiningClass(codes[at - 1]) == ViramaClass))
        {
            return false;
        }

        var before = codes[..at].Select(table.JoiningOf).LastOrDefault(sides => sides != Joining.Transparent);
        var after = codes[(at + 1)..].Select(table.JoiningOf).FirstOrDefault(sides => sides != Joining.Transparent);
        return codes[at] == Joiner || !before.HasFlag(Joining.Left) || !after.HasFlag(Joining.Right);
    }
}
