using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace Hostwalk.Names;

/// <summary>
/// Converts Unicode names to ASCII (UTS 46, non-transitional). Without ICU, <see cref="IdnMapping"/> encodes but does not
/// normalise, and would silently give another name; then only characters whose mapping is known here are accepted.
/// </summary>
internal static class Idna
{
    private static readonly IdnMapping Mapping = new();
    private static readonly Lazy<bool> PlatformNormalises = new(() => Encode("\uFF45\u0301") == Encode("\u00E9"));

    // Pairs of first and last: lower-case or caseless letters that UTS 46 leaves alone and that combine with no neighbour here.
    private const string StableRanges =
        "\u00DF\u00F6\u00F8\u012F\u0131\u0131\u0135\u013E\u0142\u0148\u014B\u017E\u01A1\u01A1\u01B0\u01B0\u0219\u021B" // Latin
        + "\u1E01\u1E95\u1EA1\u1EF9" // more Latin, Vietnamese
        + "\u0390\u0390\u03AC\u03CE\u0430\u045F\u048B\u04BF\u04D1\u04FF\u0561\u0586" // Greek, Cyrillic, Armenian
        + "\u05D0\u05EA\u0621\u063A\u0641\u064A\u067E\u067E\u0686\u0686\u0698\u0698\u06A9\u06A9\u06AF\u06AF\u06CC\u06CC" // Hebrew, Arabic
        + "\u0905\u0939\u093E\u094D\u0E01\u0E32\u0E34\u0E37\u0E40\u0E46\u10D0\u10F0" // Devanagari, Thai, Georgian
        + "\u3005\u3005\u3041\u3096\u30A1\u30FA\u30FC\u30FC\u4E00\u9FA5\uAC00\uD7A3"; // kana, Han, Hangul

    public static bool TryToAscii(string name, out string ascii, [NotNullWhen(false)] out HostNameError? error)
    {
        (ascii, error) = (name, null);
        return Ascii.IsValid(name) || TryConvert(name, PlatformNormalises.Value, out ascii, out error);
    }

    public static bool TryConvert(
        string name,
        bool platformNormalises,
        out string ascii,
        [NotNullWhen(false)] out HostNameError? error
    )
    {
        (ascii, error) = (name, null);
        var labels = name.Split('.', '\u3002', '\uFF0E', '\uFF61');
        for (int i = 0, start = 0; i < labels.Length; i++)
        {
            var label = labels[i];
            if (!Ascii.IsValid(label))
            {
                var mapped = platformNormalises ? label : string.Concat(label.Select(Fold));
                if (!platformNormalises && mapped.ToList().FindIndex(c => !IsStable(c)) is >= 0 and var unknown)
                {
                    error = new(
                        HostNameRule.NotConvertible,
                        start + unknown,
                        $"U+{(int)label[unknown]:X4} at position {start + unknown + 1} cannot be converted safely without ICU; give the name in its xn-- form"
                    );
                    return false;
                }

                if (Encode(mapped) is not { } encoded)
                {
                    error = new(HostNameRule.NotConvertible, start, $"IDNA does not allow the label at position {start + 1}");
                    return false;
                }

                labels[i] = encoded;
            }

            start += label.Length + 1;
        }

        ascii = string.Join('.', labels);
        return true;
    }

    private static char Fold(char c) =>
        c switch
        {
            >= '\uFF01' and <= '\uFF5E' => char.ToLowerInvariant((char)(c - '\uFF01' + '!')), // full-width ASCII
            '\u1E9E' => c, // Versions of UTS 46 disagree on the capital sharp s, so it stays unknown.
            _ => char.ToLowerInvariant(c),
        };

    private static bool IsStable(char c)
    {
        for (var i = 0; i < StableRanges.Length; i += 2)
        {
            if (c >= StableRanges[i] && c <= StableRanges[i + 1])
            {
                return true;
            }
        }

        return char.IsAscii(c);
    }

    private static string? Encode(string label)
    {
        try
        {
            return Mapping.GetAscii(label);
        }
        catch (ArgumentException)
        {
            return null;
        }
    }
}
