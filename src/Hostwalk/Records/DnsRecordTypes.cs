using System.Globalization;

namespace Hostwalk;

/// <summary>The types of record as zone files spell them.</summary>
public static class DnsRecordTypes
{
    private const string Unknown = "TYPE";

    private static readonly (string Word, ushort Number)[] NoData =
    [
        ("TKEY", 249),
        ("TSIG", 250),
        ("IXFR", 251),
        ("AXFR", 252),
        ("MAILB", 253),
        ("MAILA", 254),
        ("ANY", 255),
    ];

    /// <summary>The mnemonic, such as <c>SRV</c>, or else the form <c>TYPE65280</c> (RFC 3597).</summary>
    public static string ToMnemonic(this DnsRecordType type) =>
        Enum.GetName(type)?.ToUpperInvariant() ?? $"{Unknown}{(ushort)type}";

    /// <summary>Reads either form, in any case.</summary>
    /// <exception cref="FormatException">It is no type, or one such as AXFR that is no look-up.</exception>
    public static DnsRecordType Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        if (Read(text.ToUpperInvariant()) is not { } type)
        {
            throw new FormatException(
                $"\"{Escaping.Escape(text)}\" is not a type of record. "
                    + "Write one such as SRV, MX or TXT, or a number as in TYPE65280."
            );
        }

        return Objection(type) is { } objection ? throw new FormatException(objection) : type;
    }

    /// <summary>Why a type cannot be looked up, as a sentence; null if it can (RFC 6895, section 3.1).</summary>
    internal static string? Objection(DnsRecordType type)
    {
        var word = Array.Find(NoData, each => each.Number == (ushort)type).Word ?? type.ToMnemonic();
        return (ushort)type switch
        {
            251 or 252 => $"{word} is a zone transfer, and no look-up.",
            255 => $"{word} is no type of record, and servers need not answer it (RFC 8482). Ask for each type by itself.",
            0 or (ushort)DnsRecordType.Opt or (>= 128 and < 255) => $"{word} is no type of record that a name can have.",
            _ => null,
        };
    }

    private static DnsRecordType? Read(string word)
    {
        if (word.StartsWith(Unknown, StringComparison.Ordinal))
        {
            var isNumber = ushort.TryParse(word.AsSpan(Unknown.Length), NumberStyles.None, null, out var number);
            return isNumber ? (DnsRecordType)number : null;
        }

        var named = Enum.GetValues<DnsRecordType>().Select(type => (Word: type.ToMnemonic(), Number: (ushort)type));
        return named.Concat(NoData).FirstOrDefault(each => each.Word == word) is (not null, var found)
            ? (DnsRecordType)found
            : null;
    }
}
