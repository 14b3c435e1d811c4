using System.Globalization;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>Names as a message holds them once expanded: labels, each after its length, and then a zero.</summary>
internal static class WireName
{
    public static bool AreSame(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right)
    {
        if (left.Length != right.Length || left.SequenceEqual(right))
        {
            return left.Length == right.Length;
        }

        // Length bytes are below 64, so they are never taken for letters.
        for (var i = 0; i < left.Length; i++)
        {
            if (left[i] != right[i] && !((left[i] ^ right[i]) == 0x20 && char.IsAsciiLetter((char)left[i])))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// The name as text. Any byte that could mean something to a shell, a page or a terminal is escaped as in a zone file.
    /// </summary>
    public static string ToText(ReadOnlySpan<byte> name)
    {
        var text = new StringBuilder(name.Length);
        for (; name[0] != 0; name = name[(name[0] + 1)..])
        {
            foreach (char letter in name.Slice(1, name[0]))
            {
                if (NameSyntax.ServiceCharacters.Contains(letter) && !(letter == '-' && text.Length == 0))
                {
                    text.Append(letter);
                }
                else
                {
                    text.Append(CultureInfo.InvariantCulture, $"\\{(int)letter:D3}");
                }
            }

            text.Append('.');
        }

        return text.Length == 0 ? "." : text.ToString(0, text.Length - 1);
    }

    /// <summary>The name as text, with its final dot.</summary>
    public static string ToAbsolute(ReadOnlySpan<byte> name) => name[0] == 0 ? "." : $"{ToText(name)}.";

    public static bool HasDotInLabel(ReadOnlySpan<byte> name)
    {
        for (; name[0] != 0; name = name[(name[0] + 1)..])
        {
            if (name.Slice(1, name[0]).Contains((byte)'.'))
            {
                return true;
            }
        }

        return false;
    }
}
