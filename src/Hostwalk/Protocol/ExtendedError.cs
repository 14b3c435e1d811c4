using System.Buffers.Binary;
using System.Globalization;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>A reason that a server gives with its reply (RFC 8914).</summary>
/// <param name="Code">From IANA's registry.</param>
/// <param name="Text">The server's own words, cut short and without control characters; often empty.</param>
internal sealed record ExtendedError(int Code, string Text)
{
    private const int OptionCode = 15;
    private const int OptionHeaderBytes = 4;

    private static readonly string[] Names =
    [
        "Other Error",
        "Unsupported DNSKEY Algorithm",
        "Unsupported DS Digest Type",
        "Stale Answer",
        "Forged Answer",
        "DNSSEC Indeterminate",
        "DNSSEC Bogus",
        "Signature Expired",
        "Signature Not Yet Valid",
        "DNSKEY Missing",
        "RRSIGs Missing",
        "No Zone Key Bit Set",
        "NSEC Missing",
        "Cached Error",
        "Not Ready",
        "Blocked",
        "Censored",
        "Filtered",
        "Prohibited",
        "Stale NXDOMAIN Answer",
        "Not Authoritative",
        "Not Supported",
        "No Reachable Authority",
        "Network Error",
        "Invalid Data",
        "Signature Expired before Valid",
        "Too Early",
        "Unsupported NSEC3 Iterations Value",
        "Unable to conform to policy",
        "Synthesized",
        "Invalid Query Type",
    ];

    public bool IsAboutDnssec => Code is 1 or 2 or (>= 5 and <= 12) or 25 or 27;

    /// <summary>Whether the server cannot check the zone's kind of signature, and so answers as if it had none.</summary>
    public bool MeansUnsigned => Code is 1 or 2 or 27;

    /// <summary>Whether the server withholds or alters the answer on purpose.</summary>
    public bool IsPolicy => Code is 4 or 15 or 16 or 17;

    public bool IsAboutClient => Code is 18 or 20;

    public bool IsAboutUpstream => Code is 3 or 14 or 19 or 22 or 23;

    /// <summary>Whether it only tells how a sound reply was made.</summary>
    public bool IsRoutine => Code == 29;

    /// <summary>The reasons in a message's OPT record.</summary>
    public static List<ExtendedError> In(Message message)
    {
        var errors = new List<ExtendedError>();
        if (!message.IsResponse)
        {
            return errors;
        }

        foreach (var record in message.Records(Section.Additional))
        {
            if (record.Type == DnsRecordType.Opt)
            {
                AddFrom(message.DataOf(record), errors);
            }
        }

        return errors;
    }

    public override string ToString()
    {
        var name = Code < Names.Length ? $"{Names[Code]} (code {Code})" : $"code {Code}";
        return Text.Length == 0 ? name : $"{name}, \"{Text}\"";
    }

    private static void AddFrom(ReadOnlySpan<byte> options, List<ExtendedError> errors)
    {
        while (options.Length >= OptionHeaderBytes)
        {
            var end = Math.Min(options.Length, OptionHeaderBytes + BinaryPrimitives.ReadUInt16BigEndian(options[2..]));
            var data = options[OptionHeaderBytes..end];
            if (BinaryPrimitives.ReadUInt16BigEndian(options) == OptionCode && data.Length >= 2)
            {
                errors.Add(new(BinaryPrimitives.ReadUInt16BigEndian(data), Tame(data[2..])));
            }

            options = options[end..];
        }
    }

    private static string Tame(ReadOnlySpan<byte> bytes)
    {
        var letters = Encoding.UTF8.GetString(bytes.TrimEnd((byte)0)).EnumerateRunes().Take(Limits.ServerTextLength);
        return string.Concat(letters.Select(letter => IsInvisible(letter) ? Rune.ReplacementChar : letter));
    }

    private static bool IsInvisible(Rune letter) =>
        Rune.GetUnicodeCategory(letter)
            is UnicodeCategory.Control
                or UnicodeCategory.Format
                or UnicodeCategory.LineSeparator
                or UnicodeCategory.ParagraphSeparator;
}
