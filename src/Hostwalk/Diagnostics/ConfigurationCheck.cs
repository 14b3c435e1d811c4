using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>Gathers what the checks find in a configuration, and adds it to what the readers found.</summary>
internal static class ConfigurationCheck
{
    public static Finding[] Run(ResolverState state)
    {
        var snapshot = state.Snapshot;
        var profile = state.Profile;
        if (profile.Delegates)
        {
            Finding[] implied = snapshot.Windows is null
                ? []
                : [.. DnsCheck.SearchDomains(snapshot.Dns), .. HostsCheck.Of(snapshot, profile)];
            return [.. state.Configuration.Findings.Concat(implied).OrderByDescending(finding => finding.Severity)];
        }

        Finding[] all =
        [
            .. DnsCheck.SearchDomains(snapshot.Dns),
            .. DnsCheck.Costs(snapshot.Dns, snapshot.DnsOrigin),
            .. OfEveryLookup(state),
            .. SourcesCheck.Of(CheckableSources(state), state.Machine),
            .. HostsCheck.Of(snapshot, profile),
            .. LocalhostCheck.Of(snapshot, state.Machine, state.Options),
        ];
        var findings = new FindingList();
        Array.ForEach(all, findings.Add);
        return [.. state.Configuration.Findings.Concat(findings.ToArray()).OrderByDescending(finding => finding.Severity)];
    }

    /// <summary>The modules that a look-up would pass over. It takes no pass over the hosts file.</summary>
    public static IEnumerable<Finding> SkippedModules(ResolverState state) =>
        SourcesCheck.Of(CheckableSources(state), state.Machine).Where(finding => finding.Code == FindingCodes.ModuleSkipped);

    /// <summary>The part that belongs with the explanation of any look-up. It takes no pass over the hosts file.</summary>
    public static Finding[] ForLookup(ResolverState state)
    {
        var all = state.Configuration.Findings.Concat(state.Profile.Delegates ? [] : OfEveryLookup(state));
        return [.. all.Where(IsWorthTelling)];
    }

    // Where another system keeps its modules is not known here.
    private static SourceList CheckableSources(ResolverState state)
    {
        var list = state.Snapshot.Sources;
        var builtIn = Array.FindAll(list.Rules, rule => rule.Name is SourceRule.Files or SourceRule.Dns);
        return state.Profile.LoadsModules || list.Origin == Origin.Option ? list : list with { Rules = builtIn };
    }

    private static bool IsWorthTelling(Finding finding) =>
        finding
            is { IsRepair: true }
                or { Severity: not FindingSeverity.Note }
                or { Code: FindingCodes.StaleView or FindingCodes.GoUsesLibc or FindingCodes.SettingsImplied }
                or { Code: FindingCodes.OwnResolver or FindingCodes.EnvironmentHidden };

    private static IEnumerable<Finding> OfEveryLookup(ResolverState state)
    {
        var snapshot = state.Snapshot;
        var machine = state.Machine;
        var readings = Profile.OfLinux
            .Select(Profile.For)
            .Select(reader => (Profile: reader, Conf: SnapshotReader.ReadDns(machine, state.Options, reader.Dialect, snapshot)))
            .ToArray();

        // A hazard for another resolver is worth a note: the same file often ends up in containers built on it.
        var hazards =
            from reading in readings
            from hazard in reading.Profile.Hazards(snapshot.Dns, reading.Conf)
            select hazard.AsNoteIf(reading.Profile.Name != state.Profile.Name);

        // The interfaces of a process whose network is closed to us are not those in sight.
        var seesNetwork = !Array.Exists(machine.Findings, finding => finding.Code == FindingCodes.NamespaceNotEntered);
        return
        [
            .. DnsCheck.Zones(snapshot.Dns, zone => zone != "" && (!seesNetwork || machine.Network.HasInterface(zone))),
            .. DnsCheck.Overridden(snapshot.Dns, Array.ConvertAll(readings, each => (each.Profile.Dialect.Reader, each.Conf))),
            .. hazards,
            .. ProcessCheck.Of(snapshot, state.Profile, machine),
        ];
    }
}
