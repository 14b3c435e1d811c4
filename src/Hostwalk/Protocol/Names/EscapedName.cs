using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>
/// Names of records that are no host names. As in a zone file, <c>\DDD</c> is a byte and <c>\X</c> is X itself, so a name that a
/// record gave can be asked for as it is.
/// </summary>
internal static class EscapedName
{
    /// <summary>
    /// The name in ASCII, with every escape as <c>\DDD</c>. A service instance, which is what stands before <c>_service._tcp</c>
    /// or <c>_service._udp</c>, is UTF-8 and not Punycode (RFC 6763, section 4.1). The domain after it is converted as any other.
    /// </summary>
    public static bool TryToAscii(string name, out string ascii, [NotNullWhen(false)] out HostNameError? error)
    {
        if (Ascii.IsValid(name) && !name.Contains('\\'))
        {
            return Idna.TryToAscii(name, out ascii, out error);
        }

        var labels = WithDecimalEscapes(name).Split('.');
        var protocol = Array.FindLastIndex(labels, label => label.ToUpperInvariant() is "_TCP" or "_UDP");
        for (var i = 0; i < protocol - 1; i++)
        {
            labels[i] = string.Concat(
                Encoding.UTF8.GetBytes(labels[i]).Select(code => code < 128 ? $"{(char)code}" : Escape(code))
            );
        }

        return Idna.TryToAscii(string.Join('.', labels), out ascii, out error);
    }

    /// <summary>Replaces each escape in a label by its byte, and returns the new length.</summary>
    public static int Unescape(Span<byte> label)
    {
        var length = 0;
        for (var i = 0; i < label.Length; i++)
        {
            var isEscape = TryReadEscape(label[i..], out var code);
            label[length] = isEscape ? code : label[i];
            length++;
            i += isEscape ? 3 : 0;
        }

        return length;
    }

    private static bool TryReadEscape(ReadOnlySpan<byte> text, out byte code)
    {
        code = 0;
        return text is [(byte)'\\', _, _, _, ..]
            && byte.TryParse(text[1..4], NumberStyles.None, CultureInfo.InvariantCulture, out code);
    }

    private static string Escape(int code) => string.Create(CultureInfo.InvariantCulture, $"\\{code:D3}");

    // After this, each dot parts two labels, and a host name's character has one spelling, by which its domain is known.
    private static string WithDecimalEscapes(string name)
    {
        var text = new StringBuilder();
        for (var i = 0; i < name.Length; i++)
        {
            var (code, length) = name.AsSpan(i) switch
            {
                ['\\', < '0' or (> '9' and < '\u0080'), ..] => (name[i + 1], 2),
                ['\\', '0' or '1', >= '0' and <= '9', >= '0' and <= '9', ..] => (
                    int.Parse(name.AsSpan(i + 1, 3), CultureInfo.InvariantCulture),
                    4
                ),
                _ => (name[i], 1),
            };
            var isPlain = length == 1 || (code < 128 && NameSyntax.ServiceCharacters.Contains((char)code));
            text.Append(isPlain ? (char)code : Escape(code));
            i += length - 1;
        }

        return text.ToString();
    }
}
