using System.Globalization;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>Names and strings as a zone file has them (RFC 1035, section 5.1), escaped as dig does.</summary>
internal static class ZoneText
{
    /// <summary>An expanded name, with its final dot.</summary>
    public static string Name(ReadOnlySpan<byte> name)
    {
        var text = new StringBuilder();
        for (; name[0] != 0; name = name[(name[0] + 1)..])
        {
            Escape(text, name.Slice(1, name[0]), "\"().;\\@$", lowest: '!');
            text.Append('.');
        }

        return text.Length == 0 ? "." : text.ToString();
    }

    public static string Quoted(ReadOnlySpan<byte> bytes)
    {
        var text = new StringBuilder("\"");
        Escape(text, bytes, "\"\\", lowest: ' ');
        return text.Append('"').ToString();
    }

    private static void Escape(StringBuilder text, ReadOnlySpan<byte> bytes, string special, char lowest)
    {
        foreach (char letter in bytes)
        {
            if (letter < lowest || letter > '~')
            {
                text.Append(CultureInfo.InvariantCulture, $"\\{(int)letter:D3}");
            }
            else
            {
                text.Append(special.Contains(letter) ? "\\" : "").Append(letter);
            }
        }
    }
}
