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
    private const OptionNeeds OwnDns = OptionNeeds.DnsSettings | OptionNeeds.Profile;

    public static Row[] Of(ResolverOptions options) =>
        [
            Answers(nameof(options.AllowAddress), OptionNeeds.Nothing, options.AllowAddress is not null),
            Answers(nameof(options.HostEntries), OptionNeeds.Nothing, options.HostEntries.Count > 0),
            Answers(nameof(options.Servers), OwnDns, options.Servers.Count > 0),
            Answers(nameof(options.DomainServers), OwnDns, options.DomainServers.Count > 0),
            Answers(nameof(options.ResolvConfPath), OwnDns, options.ResolvConfPath is not null),
            Answers(nameof(options.SearchDomains), OwnDns, options.SearchDomains is not null),
            Answers(nameof(options.Ndots), OwnDns, options.Ndots is not null),
            new(nameof(options.Timeout), OptionNeeds.DnsSettings, options.Timeout is not null),
            new(nameof(options.Attempts), OptionNeeds.DnsSettings, options.Attempts is not null),
            new(nameof(options.UseTcp), OwnDns, options.UseTcp),
            Answers(nameof(options.HostName), OptionNeeds.DnsSettings, options.HostName is not null),
            Answers(nameof(options.Environment), OptionNeeds.DnsSettings, options.Environment?.Keys.Any(IsDnsVariable) == true),
            new(nameof(options.ParallelSearch), OptionNeeds.OwnQueries, options.ParallelSearch),
            new(nameof(options.MaxQueriesInFlight), OptionNeeds.OwnQueries, options.MaxQueriesInFlight is not null),
            Answers(nameof(options.NsswitchPath), OptionNeeds.Nsswitch, options.NsswitchPath is not null),
            Answers(nameof(options.HostsPath), OptionNeeds.FilesSource | OptionNeeds.Profile, options.HostsPath is not null),
            Answers(
                nameof(options.HostConfPath),
                OptionNeeds.FilesSource | OptionNeeds.GlibcFiles,
                options.HostConfPath is not null
            ),
            new(nameof(options.GaiConfPath), OptionNeeds.GlibcFiles, options.GaiConfPath is not null),
            Answers(nameof(options.Sources), OptionNeeds.Profile, options.Sources is not null),
            Answers(nameof(options.Profile), OptionNeeds.Nothing, options.Profile != ResolverProfile.Auto),
            Answers(nameof(options.RootPath), OptionNeeds.Nothing, options.RootPath is not null),
            Answers(nameof(options.ProcessId), OptionNeeds.Nothing, options.ProcessId is not null),
            new(nameof(options.ReadExactly)),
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

    /// <summary>
    /// The name of an option that may give a name other addresses than the system would; null if none is set. A client that
    /// cannot follow such an option is refused, and any other may fall back on the system's resolver.
    /// </summary>
    public static string? FirstChangingAnswers(this ResolverOptions options) =>
        Array.Find(Of(options), row => row is { IsSet: true, ChangesAnswers: true })?.Name;

    private static bool IsDnsVariable(string name) => name is "LOCALDOMAIN" or "RES_OPTIONS" or "HOSTALIASES";

    private static Row Answers(string name, OptionNeeds needs, bool isSet) => new(name, needs, isSet, ChangesAnswers: true);

    public sealed record Row(string Name, OptionNeeds Needs = OptionNeeds.Nothing, bool IsSet = false, bool ChangesAnswers = false);
}
