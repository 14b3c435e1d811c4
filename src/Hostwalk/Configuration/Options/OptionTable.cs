using static Hostwalk.Configuration.OptionNeeds;
using static Hostwalk.Configuration.OptionTypes;

namespace Hostwalk.Configuration;

/// <summary>
/// Every option. Validation, configuration, variables and the command's flags all go by these rows, and a test fails if a public
/// property of <see cref="ResolverOptions"/> has none.
/// </summary>
internal static class OptionTable
{
    public static OptionRow[] Rows { get; } =
    [
        new OptionRow<Func<string, IPAddress, bool>?>(
            "AllowAddress",
            new CodeType<Func<string, IPAddress, bool>?>(),
            all => all.AllowAddress,
            (all, value) => all.AllowAddress = value
        )
        {
            ChangesAnswers = true,
        },
        new OptionRow<IList<string>?>(
            "HostEntries",
            HostEntries,
            all => all.HostEntries,
            (all, value) => all.HostEntries = value!
        )
        {
            ChangesAnswers = true,
            Flag = new("--add-host", "NAME:ADDRESS", "Put a hosts entry before every source. May be repeated."),
        },
        new OptionRow<IList<string>?>("Servers", Servers, all => all.Servers, (all, value) => all.Servers = value!)
        {
            Needs = OwnServers | OptionNeeds.Profile,
            ChangesAnswers = true,
            Flag = new(
                "--server",
                "ADDRESS[:PORT]",
                "Ask this name server, as @ADDRESS does, or a tls:// or https:// one. May be repeated."
            ),
        },
        new OptionRow<IDictionary<string, IList<string>>>(
            "DomainServers",
            new DomainServersType(Servers),
            all => all.DomainServers,
            (all, value) => all.DomainServers = value
        )
        {
            ChangesAnswers = true,
            Flag = new(
                "--domain-server",
                "DOMAIN=SERVER",
                "Send the names under a domain to this server alone. May be repeated."
            ),
        },
        new OptionRow<IList<string>?>(
            "SearchDomains",
            SearchDomains,
            all => all.SearchDomains,
            (all, value) => all.SearchDomains = value
        )
        {
            Needs = OwnSearch,
            ChangesAnswers = true,
            Flag = new("--search", "DOMAIN", "Search this domain. May be repeated; \"\" for none."),
        },
        new OptionRow<int?>(
            "Ndots",
            OptionalNumber(0, OptionsReader.MostDots),
            all => all.Ndots,
            (all, value) => all.Ndots = value
        )
        {
            Needs = OwnSearch,
            ChangesAnswers = true,
            Flag = new("--ndots", "N", "Try a name with N dots as it is first."),
        },
        new OptionRow<TimeSpan?>("Timeout", OptionTypes.Timeout, all => all.Timeout, (all, value) => all.Timeout = value)
        {
            Needs = OwnQueries,
            Flag = new("--timeout", "SECONDS", "Wait this long for a server."),
        },
        new OptionRow<int?>("Attempts", OptionalNumber(1, 100), all => all.Attempts, (all, value) => all.Attempts = value)
        {
            Needs = OwnQueries,
            Flag = new("--attempts", "N", "Try each server this often."),
        },
        new OptionRow<bool>("UseTcp", Switch, all => all.UseTcp, (all, value) => all.UseTcp = value)
        {
            Needs = OwnQueries,
            Flag = new("--tcp", null, "Ask over TCP."),
        },
        new OptionRow<bool>("ParallelSearch", Switch, all => all.ParallelSearch, (all, value) => all.ParallelSearch = value)
        {
            Needs = OwnQueries,
            Flag = new("--parallel-search", null, "Ask for all candidates at once."),
        },
        new OptionRow<int?>(
            "MaxQueriesInFlight",
            OptionalNumber(1),
            all => all.MaxQueriesInFlight,
            (all, value) => all.MaxQueriesInFlight = value
        )
        {
            Needs = OwnQueries,
        },
        new OptionRow<string?>("Sources", OptionTypes.Sources, all => all.Sources, (all, value) => all.Sources = value)
        {
            Needs = OptionNeeds.Profile,
            ChangesAnswers = true,
        },
        new OptionRow<ResolverProfile>("Profile", OptionTypes.Profile, all => all.Profile, (all, value) => all.Profile = value)
        {
            ChangesAnswers = true,
            Flag = new("--profile", "P", "Follow the rules of this resolver."),
        },
        new OptionRow<bool>("ReadExactly", Switch, all => all.ReadExactly, (all, value) => all.ReadExactly = value)
        {
            Flag = new("--exact", null, "Read files byte for byte, as the profile's resolver does."),
        },
        new OptionRow<string?>("RootPath", OptionTypes.Path, all => all.RootPath, (all, value) => all.RootPath = value)
        {
            ChangesAnswers = true,
            Flag = new("--root", "DIR", "Read the files of an unpacked image."),
        },
        new OptionRow<int?>("ProcessId", OptionalNumber(1), all => all.ProcessId, (all, value) => all.ProcessId = value)
        {
            ChangesAnswers = true,
            Flag = new("--pid", "PID", "Use a running process's files, variables and network."),
        },
        new OptionRow<string?>(
            "ResolvConfPath",
            OptionTypes.Path,
            all => all.ResolvConfPath,
            (all, value) => all.ResolvConfPath = value
        )
        {
            Needs = OwnServers | OptionNeeds.Profile,
            ChangesAnswers = true,
            Flag = new("--resolv-conf", "FILE", "Read this in place of /etc/resolv.conf."),
        },
        new OptionRow<string?>("HostsPath", OptionTypes.Path, all => all.HostsPath, (all, value) => all.HostsPath = value)
        {
            Needs = FilesSource,
            ChangesAnswers = true,
            Flag = new("--hosts", "FILE", "Read this in place of /etc/hosts."),
        },
        new OptionRow<string?>(
            "NsswitchPath",
            OptionTypes.Path,
            all => all.NsswitchPath,
            (all, value) => all.NsswitchPath = value
        )
        {
            Needs = Nsswitch,
            ChangesAnswers = true,
            Flag = new("--nsswitch", "FILE", "Read this in place of /etc/nsswitch.conf."),
        },
        new OptionRow<string?>(
            "HostConfPath",
            OptionTypes.Path,
            all => all.HostConfPath,
            (all, value) => all.HostConfPath = value
        )
        {
            Needs = FilesSource | GlibcFiles,
            ChangesAnswers = true,
            Flag = new("--host-conf", "FILE", "Read this in place of /etc/host.conf."),
        },
        new OptionRow<string?>("GaiConfPath", OptionTypes.Path, all => all.GaiConfPath, (all, value) => all.GaiConfPath = value)
        {
            Needs = GlibcFiles,
            Flag = new("--gai-conf", "FILE", "Read this in place of /etc/gai.conf."),
        },
        new OptionRow<string?>("HostName", OptionTypes.Text, all => all.HostName, (all, value) => all.HostName = value)
        {
            Needs = OwnSearch,
            ChangesAnswers = true,
            Flag = new("--hostname", "NAME", "Take this as the machine's host name."),
        },
        new OptionRow<IDictionary<string, string>?>(
            "Environment",
            new VariablesType(),
            all => all.Environment,
            (all, value) => all.Environment = value
        )
        {
            Needs = OwnSearch,
            ChangesAnswers = true,
        },
        new OptionRow<bool>(
            "SpreadConnections",
            Switch,
            all => all.SpreadConnections,
            (all, value) => all.SpreadConnections = value
        ),
        new OptionRow<bool>(
            "RetireMovedConnections",
            Switch,
            all => all.RetireMovedConnections,
            (all, value) => all.RetireMovedConnections = value
        ),
        new OptionRow<int>("CacheSize", Number(0, 10_000_000), all => all.CacheSize, (all, value) => all.CacheSize = value),
        new OptionRow<TimeSpan>("MaxTimeToLive", Lifetime, all => all.MaxTimeToLive, (all, value) => all.MaxTimeToLive = value),
        new OptionRow<TimeSpan>(
            "MaxNegativeTimeToLive",
            Lifetime,
            all => all.MaxNegativeTimeToLive,
            (all, value) => all.MaxNegativeTimeToLive = value
        ),
        new OptionRow<TimeSpan>(
            "ModuleTimeToLive",
            Lifetime,
            all => all.ModuleTimeToLive,
            (all, value) => all.ModuleTimeToLive = value
        ),
        new OptionRow<TimeSpan>("ServeStaleFor", Lifetime, all => all.ServeStaleFor, (all, value) => all.ServeStaleFor = value),
        new OptionRow<TimeProvider>(
            "TimeProvider",
            new CodeType<TimeProvider>(isRequired: true),
            all => all.TimeProvider,
            (all, value) => all.TimeProvider = value
        ),
    ];

    /// <summary>Sets the options that the texts name.</summary>
    /// <exception cref="FormatException">
    /// A key is unknown, or a value is none of its option's. The message names the key.
    /// </exception>
    public static void Read(this ResolverOptions options, IEnumerable<OptionText> texts)
    {
        foreach (var named in texts.GroupBy(RowOf))
        {
            named.Key.Read(options, [.. named]);
        }
    }

    /// <summary>The names of the options that are set, and have any of these needs.</summary>
    public static string[] SetWith(this ResolverOptions options, OptionNeeds needs) =>
        Array.ConvertAll(Array.FindAll(Rows, row => (row.Needs & needs) != 0 && row.IsSet(options)), row => row.Name);

    /// <summary>
    /// The options that are set and may give a name other addresses than the system would. A client or a program that cannot
    /// follow one is refused, and any other may fall back on the system's resolver.
    /// </summary>
    public static OptionRow[] ChangingAnswers(this ResolverOptions options) =>
        Array.FindAll(Rows, row => row.ChangesAnswers && row.IsSet(options));

    /// <summary>The name of the first of those; null if none is set.</summary>
    public static string? FirstChangingAnswers(this ResolverOptions options) => options.ChangingAnswers().FirstOrDefault()?.Name;

    public static OptionRow RowOf(OptionText text)
    {
        var name = text.Path[0];
        if (Array.Find(Rows, row => row.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } known)
        {
            return known;
        }

        var names = Array.ConvertAll(Rows, row => row.Name);
        var remedy = Spelling.Nearest(name, names) is { } similar
            ? $"Write {similar}"
            : $"The options are {string.Join(", ", names)}";
        throw text.Error($"is no option of Hostwalk. {remedy}");
    }
}
