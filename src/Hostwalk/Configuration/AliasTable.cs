using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>The file that HOSTALIASES names: lines of an alias and a full name.</summary>
internal sealed class AliasTable
{
    // A key without a target is kept as null, since it hides any later line for that key.
    private readonly Dictionary<string, Sourced<string>?> _targets = new(StringComparer.OrdinalIgnoreCase);

    public static FileFormat Format { get; } = new(Tidying.CutComment, file => Read(file).Settings());

    public static AliasTable Empty { get; } = new();

    public static AliasTable Read(ConfigFile file)
    {
        var table = new AliasTable();
        foreach (var line in file.Lines())
        {
            if (
                Line.Words(line.Text) is [var key, .. var rest]
                && line.Text.StartsWith(key, StringComparison.Ordinal)
                && key[0] is not ('#' or ';')
            )
            {
                table.Add(key.TrimEnd('.'), rest, file.At(line), file.Findings);
            }
        }

        return table;
    }

    public Sourced<string>? Find(string name) =>
        _targets.Count == 0 || name.Contains('.') ? null : _targets.GetValueOrDefault(name);

    public IEnumerable<Setting> Settings() =>
        _targets
            .Where(entry => entry.Value is not null)
            .Select(entry => new Setting("alias", $"{entry.Key} {entry.Value!.Value}", entry.Value.Origin));

    private void Add(string key, string[] rest, Origin origin, FindingList findings)
    {
        if (rest.Length > 0 && new[] { key, rest[0] }.Any(word => NumericAddress.Parse(word, AddressSyntax.Zones) is not null))
        {
            findings.Warn(
                FindingCodes.AliasLikeHosts,
                origin,
                "The line holds an address, as a hosts file would.",
                "An alias file maps names to names, so this gives no address.",
                "Write \"alias full.name\", or move the line to the hosts file."
            );
        }
        else if (key.Contains('.'))
        {
            findings.Warn(
                FindingCodes.AliasDottedKey,
                origin,
                $"The alias \"{key}\" has a dot.",
                "Only names without a dot are looked up here, so it never matches.",
                "Use an alias of one label.",
                string.Join(' ', rest.Prepend(key.Split('.')[0]))
            );
        }
        else if (rest.Length == 0)
        {
            findings.Warn(
                FindingCodes.AliasWithoutTarget,
                origin,
                $"The alias \"{key}\" has no full name.",
                "It matches nothing, and hides later lines for it.",
                "Add the full name, or remove the line."
            );
        }

        if (key.Contains('.'))
        {
            return;
        }

        var isFirst = _targets.TryAdd(key, rest.Length > 0 ? new(rest[0], origin) : null);
        if (!isFirst)
        {
            findings.Warn(
                FindingCodes.AliasShadowed,
                origin,
                $"The alias \"{key}\" is on an earlier line too.",
                "This line is never used.",
                "Remove one of them."
            );
        }
    }
}
