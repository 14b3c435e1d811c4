using System.Globalization;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>One row of a policy table (RFC 6724, section 2.1): a value for the addresses under a prefix.</summary>
internal sealed record PolicyRow(AddressBits Prefix, int Length, int Value)
{
    public bool Covers(AddressBits address) => address.SharedWith(Prefix) >= Length;
}

/// <summary>The tables of gai.conf(5). One that has any row replaces the built-in table of its kind.</summary>
internal sealed class GaiConf
{
    private const int MappedLength = 96;

    private readonly List<Entry> _rows = [];

    public static FileFormat Format { get; } = new(Tidy, file => Read(file).Settings()) { IsReadOnce = true };

    public static GaiConf Empty { get; } = new();

    public static GaiConf Read(ConfigFile file)
    {
        var conf = new GaiConf();
        foreach (var line in file.Lines())
        {
            var words = line.WordsBeforeComment();
            if (
                words is ["label" or "precedence" or "scopev4", var prefix, var value, ..]
                && ReadRow(prefix, value, words[0] == "scopev4") is { } row
            )
            {
                conf._rows.Add(new(row, new(words[0], $"{prefix} {value}", file.At(line))));
            }
            else if (words is not ([] or ["reload", ..] or [[';', ..], ..]))
            {
                file.Findings.Warn(
                    FindingCodes.BadPolicy,
                    file.At(line),
                    "The line is not a rule of gai.conf.",
                    "It is ignored.",
                    "Write label, precedence or scopev4, then PREFIX/LENGTH and a number."
                );
            }
        }

        return conf;
    }

    public PolicyRow[] Table(string keyword) =>
        [.. _rows.Where(entry => entry.Setting.Name == keyword).Select(entry => entry.Row)];

    public IEnumerable<Setting> Settings() => _rows.Select(entry => entry.Setting);

    private static PolicyRow? ReadRow(string prefix, string value, bool isForIPv4)
    {
        if (
            prefix.Split('/') is not [var text, var bits]
            || NumericAddress.Parse(text, AddressSyntax.Strict)?.Address is not { } address
            || !byte.TryParse(bits, NumberStyles.None, CultureInfo.InvariantCulture, out var written)
            || !int.TryParse(value, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
        )
        {
            return null;
        }

        var isIPv4 = address.AddressFamily == AddressFamily.InterNetwork;
        var length = written + (isIPv4 ? MappedLength : 0);
        var fits = isForIPv4 ? (isIPv4 || address.IsIPv4MappedToIPv6) && length >= MappedLength : !isIPv4;
        return fits && length <= 128 ? new(address.ToBits(), length, number) : null;
    }

    private static string Tidy(string line, ref Flaws flaws) =>
        Tidying.LowerCase(Tidying.DropPunctuation(Tidying.CutComment(line, ref flaws), ref flaws), isWhole: false, ref flaws);

    private sealed record Entry(PolicyRow Row, Setting Setting);
}
