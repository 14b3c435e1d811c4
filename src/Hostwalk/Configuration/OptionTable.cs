namespace Hostwalk.Configuration;

/// <summary>What must be in use for an option to have an effect.</summary>
[Flags]
internal enum OptionNeeds
{
    /// <summary>It always has one.</summary>
    Nothing = 0,

    /// <summary>
    /// The <c>dns</c> source, one of whose settings it replaces. systemd-resolved has its own, so it is skipped.
    /// </summary>
    DnsSettings = 1 << 0,

    /// <summary>Queries that this library sends itself.</summary>
    OwnQueries = 1 << 1,

    /// <summary>The <c>files</c> source, one of whose inputs it replaces. systemd-resolved is skipped for this too.</summary>
    FilesSource = 1 << 2,

    /// <summary>A profile that reads nsswitch.conf.</summary>
    Nsswitch = 1 << 3,

    /// <summary>A profile that reads host.conf and gai.conf.</summary>
    GlibcFiles = 1 << 4,

    /// <summary>A profile in place of the operating system's resolver, which setting it therefore brings about.</summary>
    Profile = 1 << 5,
}

/// <summary>Every option with what it needs. A test fails if a property of <see cref="ResolverOptions"/> has no row.</summary>
internal static class OptionTable
{
    public static Row[] Of(ResolverOptions options) =>
        [
            new(nameof(options.Servers), OptionNeeds.DnsSettings | OptionNeeds.Profile, options.Servers.Count > 0),
            new(nameof(options.DomainServers), OptionNeeds.DnsSettings | OptionNeeds.Profile, options.DomainServers.Count > 0),
            new(
                nameof(options.ResolvConfPath),
                OptionNeeds.DnsSettings | OptionNeeds.Profile,
                options.ResolvConfPath is not null
            ),
            new(nameof(options.SearchDomains), OptionNeeds.DnsSettings | OptionNeeds.Profile, options.SearchDomains is not null),
            new(nameof(options.Ndots), OptionNeeds.DnsSettings | OptionNeeds.Profile, options.Ndots is not null),
            new(nameof(options.Timeout), OptionNeeds.DnsSettings, options.Timeout is not null),
            new(nameof(options.Attempts), OptionNeeds.DnsSettings, options.Attempts is not null),
            new(nameof(options.UseTcp), OptionNeeds.DnsSettings | OptionNeeds.Profile, options.UseTcp),
            new(nameof(options.HostName), OptionNeeds.DnsSettings, options.HostName is not null),
            new(nameof(options.Environment), OptionNeeds.DnsSettings, options.Environment?.Keys.Any(IsDnsVariable) == true),
            new(nameof(options.ParallelSearch), OptionNeeds.OwnQueries, options.ParallelSearch),
            new(nameof(options.MaxQueriesInFlight), OptionNeeds.OwnQueries, options.MaxQueriesInFlight is not null),
            new(nameof(options.NsswitchPath), OptionNeeds.Nsswitch, options.NsswitchPath is not null),
            new(nameof(options.HostsPath), OptionNeeds.FilesSource | OptionNeeds.Profile, options.HostsPath is not null),
            new(nameof(options.HostConfPath), OptionNeeds.FilesSource | OptionNeeds.GlibcFiles, options.HostConfPath is not null),
            new(nameof(options.GaiConfPath), OptionNeeds.GlibcFiles, options.GaiConfPath is not null),
            new(nameof(options.Sources), OptionNeeds.Profile, options.Sources is not null),
            new(nameof(options.Profile)),
            new(nameof(options.ReadExactly)),
            new(nameof(options.RootPath)),
            new(nameof(options.ProcessId)),
            new(nameof(options.HostEntries)),
            new(nameof(options.AllowAddress)),
            new(nameof(options.SpreadConnections)),
            new(nameof(options.RetireMovedConnections)),
            new(nameof(options.CacheSize)),
            new(nameof(options.MaxTimeToLive)),
            new(nameof(options.MaxNegativeTimeToLive)),
            new(nameof(options.ModuleTimeToLive)),
            new(nameof(options.ServeStaleFor)),
            new(nameof(options.TimeProvider)),
            new(nameof(options.CreateConnection)),
            new(nameof(options.AllowsEncryptedServers)),
            new(nameof(options.IsShortLived)),
            new(nameof(options.Warnings)),
            new(nameof(options.Machine)),
        ];

    /// <summary>The names of the options that are set, and have any of these needs.</summary>
    public static string[] SetWith(this ResolverOptions options, OptionNeeds needs) =>
        Array.ConvertAll(Array.FindAll(Of(options), row => row.IsSet && (row.Needs & needs) != 0), row => row.Name);

    private static bool IsDnsVariable(string name) => name is "LOCALDOMAIN" or "RES_OPTIONS" or "HOSTALIASES";

    public sealed record Row(string Name, OptionNeeds Needs = OptionNeeds.Nothing, bool IsSet = false);
}
