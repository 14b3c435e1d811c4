using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics;

/// <summary>Lines of the hosts file that are ignored, match nothing, or that an earlier line keeps from working.</summary>
internal static class HostsCheck
{
    // Finding a line's number takes a pass over the file, so no more findings are made than can be listed.
    private const int Most = Limits.FindingsPerCode + 1;

    public static IEnumerable<Finding> Of(Snapshot snapshot, Profile profile)
    {
        if (snapshot.Hosts is not { } hosts)
        {
            return [];
        }

        var broken = hosts.Lines().Where(LacksAddress).Select(line => BadAddress(line, hosts, profile));
        var patterns =
            from line in hosts.Patterns()
            where line.Address is not null
            select Pattern(line, line.Names.First(name => name.Contains('*')), hosts);
        var marked = hosts.Holding(":").UnionBy(hosts.Holding("/"), line => line.Offset).OrderBy(line => line.Offset);
        var overdone = MoreThanNames(marked, hosts, _ => true);
        IEnumerable<Finding>[] kinds = [broken, patterns, overdone, Shadowed(hosts, profile, snapshot.Multi.Value)];
        return kinds.SelectMany(kind => kind.Take(Most));
    }

    /// <summary>The words on these lines that have a URL or a port around a host that is of interest.</summary>
    public static IEnumerable<Finding> MoreThanNames(IEnumerable<HostsLine> lines, HostsTable hosts, Predicate<string> matters) =>
        from line in lines
        from word in line.Names
        where line.Address is not null && word.AsSpan().ContainsAny(':', '/')
        let mistake = NameMistake.In(word)
        where mistake is not null && matters(mistake.Host)
        select Finding.Warning(
            mistake.Code,
            hosts.OriginOf(line),
            $"\"{word}\" {mistake.Description}, but the hosts file has host names alone.",
            $"It does not match {mistake.Host}.",
            $"Write \"{mistake.Host}\".",
            string.Join(' ', [line.AddressText, .. line.Names.Select(name => name == word ? mistake.Host : name)])
        );

    public static bool LacksAddress(HostsLine line) => line.Address is null && line.AddressText[0] != ';';

    public static Finding BadAddress(HostsLine line, HostsTable hosts, Profile profile)
    {
        var withoutPort = NumericAddress.ParseEndPoint(line.AddressText) is { Port: not null } end ? end.Address.Address : null;
        var isSwapped = NumericAddress.Parse(line.Names[^1], AddressSyntax.Strict) is not null;
        string[]? corrected = withoutPort is null ? null : [$"{withoutPort}", .. line.Names];
        corrected ??= isSwapped ? [line.Names[^1], line.AddressText, .. line.Names[..^1]] : null;
        var finding = Finding.Warning(
            FindingCodes.BadAddress,
            hosts.OriginOf(line),
            $"\"{line.AddressText}\" is not an address that {profile.Dialect.Reader} takes here.",
            "The line is ignored.",
            withoutPort is null ? "Start the line with a plain IP address." : "Leave the port out: the hosts file has no ports.",
            corrected is null ? null : string.Join(' ', corrected)
        );

        // A zone is right for other resolvers, and macOS writes one into every hosts file.
        return finding.AsNoteIf(line.AddressText.Contains('%'));
    }

    public static Finding Pattern(HostsLine line, string pattern, HostsTable hosts) =>
        Finding.Warning(
            FindingCodes.HostsWildcard,
            hosts.OriginOf(line),
            $"\"{pattern}\" has a star, but the hosts file has no wildcards.",
            "It matches no name.",
            "List each name, or let a local server such as dnsmasq answer for the whole domain."
        );

    private static IEnumerable<Finding> Shadowed(HostsTable hosts, Profile profile, bool isMulti)
    {
        var first = new Dictionary<(string Name, AddressFamily Family), (int Offset, IPAddress Address)>();
        foreach (var line in hosts.Lines().Where(line => line.Address is not null))
        {
            var address = line.Address!.Value.Address;
            foreach (var name in line.Names)
            {
                var key = (profile.Dialect.Hosts.IsCaseSensitive ? name : name.ToLowerInvariant(), address.AddressFamily);
                first.TryAdd(key, (line.Offset, address));
                var earlier = first[key];
                if (earlier.Address.Equals(address))
                {
                    continue;
                }

                var earlierPlace = hosts.OriginOf(line with { Offset = earlier.Offset });
                var finding = Finding.Warning(
                    FindingCodes.ShadowedHostsLine,
                    hosts.OriginOf(line),
                    $"{name} already has the address {earlier.Address}, at {earlierPlace}.",
                    isMulti
                        ? "Both are returned, and most programs use only the first that works."
                        : "Only that one is returned, since multi is off.",
                    isMulti ? "Remove whichever is out of date." : "Remove one of them, or put \"multi on\" in host.conf.",
                    Without(line, name)
                );
                yield return finding.AsNoteIf(isMulti);
            }
        }
    }

    private static string Without(HostsLine line, string name) =>
        line.Names.Where(other => other != name).ToArray() is [_, ..] others
            ? string.Join(' ', [line.AddressText, .. others])
            : $"# {line.AddressText} {name}";
}
