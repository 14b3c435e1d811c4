using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Everything that was read from outside, at one moment. A look-up keeps one from start to end.</summary>
internal sealed record Snapshot
{
    private readonly Dictionary<string, DomainServers>? _serversByDomain;

    public required ResolvConf Dns { get; init; }

    /// <summary>The place of resolv.conf, whether or not it is there.</summary>
    public required Origin DnsOrigin { get; init; }

    /// <summary>What stands in for resolv.conf on Windows; null elsewhere, and if a file was named.</summary>
    public WindowsConf? Windows { get; init; }

    /// <summary>The longest domain first.</summary>
    public DomainServers[] DomainServers
    {
        get;
        init
        {
            field = value;
            _serversByDomain = value is [] ? null : value.ToDictionary(group => group.Domain, StringComparer.OrdinalIgnoreCase);
        }
    } = [];

    public bool HasEncryptedServers { get; init; }

    public required SourceList Sources { get; init; }

    /// <summary>The hosts file; null if it is missing or cannot be read.</summary>
    public required HostsTable? Hosts { get; init; }

    /// <summary>The hosts file's place, whether or not it is there.</summary>
    public required Origin HostsOrigin { get; init; }

    /// <summary>The entries given in code; null if there are none.</summary>
    public required HostsTable? ExtraHosts { get; init; }

    /// <summary>The system's hosts file, if an option replaces it and a system resolver would still read it.</summary>
    public HostsTable? ReplacedHosts { get; init; }

    /// <summary>Whether an option decides the candidates, so that a system resolver must not search by its own list.</summary>
    public bool HasOwnSearch { get; init; }

    /// <summary>Whether every matching line of the hosts file counts.</summary>
    public required Sourced<bool> Multi { get; init; }

    public required AliasTable Aliases { get; init; }

    public required GaiConf Policy { get; init; }

    public required Sourced<string> HostName { get; init; }

    public required Finding[] Findings { get; init; }

    /// <summary>The files that were looked for, to tell when they change.</summary>
    public required WatchedFile[] Files { get; init; }

    /// <summary>The input that was past a limit, if any. No answer can be trusted without it.</summary>
    public Finding? Refusal { get; init; }

    /// <summary>The servers for a full name: those of the longest domain that it is at or under, else the default ones.</summary>
    public ServerGroup GroupFor(string candidate) =>
        DomainOf(candidate) is var (domain, servers)
            ? Dns.DefaultGroup with
            {
                Domain = domain,
                Servers = servers,
            }
            : Dns.DefaultGroup;

    /// <summary>The longest domain with servers of its own that a full name is at or under; null if there is none.</summary>
    public DomainServers? DomainOf(string candidate) =>
        _serversByDomain is null
            ? null
            : NameSyntax
                .SelfAndAncestors(candidate)
                .Select(_serversByDomain.GetValueOrDefault)
                .FirstOrDefault(group => group is not null);

    /// <summary>The groups other than the default one that any of these full names goes to.</summary>
    public IEnumerable<DomainServers> DomainServersFor(IEnumerable<string> candidates) =>
        candidates.Select(DomainOf).OfType<DomainServers>().Distinct();

    /// <summary>The entries given in code that are for a name: its own, or else those of the nearest wildcard above it.</summary>
    public HostsLine[] EntriesFor(string name)
    {
        // A name that a wildcard matches is its own canonical name, so it must be a safe one.
        if (ExtraHosts is not { } entries || !NameSyntax.IsSafe(name))
        {
            return [];
        }

        var patterns = NameSyntax
            .SelfAndAncestors(name)
            .Select((domain, level) => level == 0 ? domain : HostEntry.Wildcard + domain);
        return patterns.Select(entries.Find).FirstOrDefault(lines => lines is not [], []);
    }

    public IEnumerable<Setting> Settings() =>
        [
            HostName.ToSetting("hostname"),
            Sources.ToSetting(),
            new("hosts", Hosts is null ? "" : HostsOrigin.Name, Hosts is null ? Origin.Default : HostsOrigin),
            .. (ExtraHosts?.Lines() ?? []).Select(line => new Setting(
                "host",
                $"{line.AddressText} {string.Join(' ', line.Names)}",
                Origin.Option
            )),
            HostConfReader.ToSetting(Multi),
            .. DomainServers.Select(group => group.ToSetting()),
            .. Dns.Settings(),
            .. Windows?.Settings ?? [],
            .. Aliases.Settings(),
            .. Policy.Settings(),
        ];
}

/// <summary>A file as it was when it was read.</summary>
/// <param name="Root">The folder that its path starts from.</param>
/// <param name="Path">Its path there.</param>
/// <param name="Stamp">Its state before it was read.</param>
/// <param name="Kept">The content of a pipe or a device, which would not give it again.</param>
internal sealed record WatchedFile(FileRoot Root, string Path, FileStamp Stamp, ReadOnlyMemory<byte>? Kept = null)
{
    /// <summary>Whether it would not open. That may pass without a change to the file, as a want of descriptors does.</summary>
    public bool WasShut { get; init; }

    /// <inheritdoc cref="FileFormat.IsReadOnce"/>
    public bool IsReadOnce { get; init; }

    public bool HasChanged => Kept is null && (Root.Stamp(Path) != Stamp || (WasShut && Root.CanOpen(Path)));
}
