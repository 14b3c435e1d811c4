using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>Whether anything on this host resolves <c>localhost</c>.</summary>
internal static class LocalhostCheck
{
    public const string Name = "localhost";

    public static Finding[] Of(Snapshot snapshot, Machine machine, ResolverOptions options)
    {
        var isListed = snapshot.Hosts?.Find(Name) is [_, ..] || snapshot.EntriesFor(Name) is [_, ..];
        var hasModule = Array.Exists(
            [SourceRule.OwnNames, SourceRule.Resolved],
            module => snapshot.Sources.Has(module) && ModuleSource.IsInstalled(module, machine)
        );

        // A hosts file that is lost has a finding of its own.
        var isFileLost = Array.Exists(snapshot.Findings, finding => finding.Place == snapshot.HostsOrigin);
        if (isListed || hasModule || isFileLost || $"{snapshot.Dns.Servers[0]}" == StubFinder.ResolvedAddress)
        {
            return [];
        }

        // A file that is checked by itself may be a part of one, and an engine writes a container's hosts file at its start.
        return [Missing(snapshot).AsNoteIf(options.HostsPath is not null || options.RootPath is not null)];
    }

    public static Finding Missing(Snapshot snapshot) =>
        Finding.Warning(
            FindingCodes.NoLocalhost,
            snapshot.HostsOrigin,
            $"{snapshot.HostsOrigin} has no line for localhost, and nothing else on this host knows that name.",
            "It is sent to the name server, which need not know it.",
            "Add this line.",
            $"127.0.0.1 {Name}"
        );
}
