using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Profiles;

namespace Hostwalk.Diagnostics;

/// <summary>Lines of the hosts file that are ignored, or that an earlier line keeps from working.</summary>
internal static class HostsCheck
{
    public static void Run(Snapshot snapshot, Profile profile, FindingList findings)
    {
        if (snapshot.Hosts is not { } hosts)
        {
            return;
        }

        // Finding a line's number takes a pass over the file, so no more findings are made than can be listed.
        var (bad, shadowed) = (0, 0);
        var first = new Dictionary<(string Name, AddressFamily Family), (int Offset, IPAddress Address)>();
        foreach (var line in hosts.Lines().Where(line => line.AddressText[0] != ';'))
        {
            if (line.Address?.Address is not { } address)
            {
                // A zone is right for other resolvers, and macOS writes one into every hosts file.
                if (bad++ <= Limits.FindingsPerCode)
                {
                    var isSwapped = NumericAddress.Parse(line.Names[^1], AddressSyntax.Strict) is not null;
                    findings.Add(
                        Finding
                            .Warning(
                                "bad-address",
                                hosts.OriginOf(line),
                                $"\"{line.AddressText}\" is not an address that {profile.Dialect.Reader} takes here.",
                                "The line is ignored.",
                                "Start the line with a plain IP address.",
                                isSwapped ? string.Join(' ', [line.Names[^1], line.AddressText, .. line.Names[..^1]]) : null
                            )
                            .AsNoteIf(line.AddressText.Contains('%'))
                    );
                }

                continue;
            }

            foreach (var name in line.Names)
            {
                var key = (profile.Dialect.Hosts.IsCaseSensitive ? name : name.ToLowerInvariant(), address.AddressFamily);
                if (
                    !first.TryAdd(key, (line.Offset, address))
                    && !first[key].Address.Equals(address)
                    && shadowed++ <= Limits.FindingsPerCode
                )
                {
                    var earlier = hosts.OriginOf(line with { Offset = first[key].Offset });
                    findings.Add(
                        Finding
                            .Warning(
                                "shadowed-hosts-line",
                                hosts.OriginOf(line),
                                $"{name} already has the address {first[key].Address}, at {earlier}.",
                                snapshot.Multi.Value
                                    ? "Both are returned, and most programs use only the first that works."
                                    : "Only that one is returned, since multi is off.",
                                snapshot.Multi.Value
                                    ? "Remove whichever is out of date."
                                    : "Remove one of them, or put \"multi on\" in host.conf.",
                                Without(line, name)
                            )
                            .AsNoteIf(snapshot.Multi.Value)
                    );
                }
            }
        }
    }

    private static string Without(HostsLine line, string name) =>
        line.Names.Where(other => other != name).ToArray() is [_, ..] others
            ? string.Join(' ', [line.AddressText, .. others])
            : $"# {line.AddressText} {name}";
}
