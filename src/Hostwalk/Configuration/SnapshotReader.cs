using System.Text;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Reads files, then variables, then options, each overriding the last, into one <see cref="Snapshot"/>.</summary>
internal sealed class SnapshotReader
{
    private static readonly string[] Variables =
    [
        "LOCALDOMAIN",
        "RES_OPTIONS",
        "HOSTALIASES",
        "RESOLV_MULTI",
        "RESOLV_HOST_CONF",
    ];

    private readonly Machine _machine;
    private readonly ResolverOptions _options;
    private readonly Dialect _dialect;
    private readonly FindingList _findings = new();
    private readonly FileLoader _loader;
    private readonly WindowsConf? _windows;

    // As in glibc, no-reload fixes the settings of resolv.conf, and the other files are still followed.
    private readonly ResolvConf? _frozen;

    private SnapshotReader(Machine machine, ResolverOptions options, Dialect dialect, WatchedFile[] known, Snapshot? previous)
    {
        _machine = machine;
        _options = options;
        _dialect = dialect;
        _windows = machine.Windows is { } windows && options.ResolvConfPath is null ? new(windows) : null;
        _frozen = previous is { Refusal: null } && previous.Dns.Has(ResolverFlags.NoReload) ? previous.Dns : null;
        _loader = new(dialect, options.ReadExactly || options.ProcessId is not null, _findings, known, previous);
    }

    /// <summary>Reads a snapshot. Pipes among the known files are not read again.</summary>
    /// <exception cref="ResolverConfigurationException">A file named in the options cannot be used.</exception>
    public static Snapshot Read(Machine machine, ResolverOptions options, Dialect dialect, WatchedFile[] known)
    {
        var reader = new SnapshotReader(machine, options, dialect, known, null);
        var snapshot = reader.Read();
        if (reader._loader.NamedRefusal is { } refusal)
        {
            throw new ResolverConfigurationException($"{refusal.Place}: {refusal.Message}");
        }

        return snapshot;
    }

    /// <summary>Reads the files again. One that has turned bad shows as the snapshot's refusal.</summary>
    public static Snapshot Reread(Machine machine, ResolverOptions options, Dialect dialect, Snapshot previous) =>
        new SnapshotReader(machine, options, dialect, previous.Files, previous).Read();

    /// <summary>What another resolver makes of the settings for DNS that a snapshot was read from.</summary>
    public static ResolvConf ReadDns(Machine machine, ResolverOptions options, Dialect dialect, Snapshot snapshot) =>
        new SnapshotReader(machine, options, dialect, snapshot.Files, null).ReadDns(snapshot.HostName.Value);

    /// <summary>The sources alone.</summary>
    public static SourceList ReadSources(Machine machine, ResolverOptions options, Dialect dialect) =>
        new SnapshotReader(machine, options, dialect, [], null).ReadSources();

    private Snapshot Read()
    {
        ReportIgnoredVariables();
        var hostName = _options.HostName is { } given
            ? new Sourced<string>(given, Origin.Option)
            : new(_machine.HostName(), Origin.HostName);
        var hostsPath = _machine.Windows?.HostsPath ?? "/etc/hosts";
        var hostsOrigin = Origin.File(_options.HostsPath ?? _machine.Root.Show(hostsPath));
        var dns = _frozen ?? ReadDns(hostName.Value);
        var sources = ReadSources();
        var quiet = new FileLoader(_dialect, isExact: true, new(), [], null);
        return new()
        {
            HostName = hostName,
            Dns = dns,
            HasOwnSearch = _options.SetWith(OptionNeeds.OwnSearch) is not [],
            DnsOrigin = Origin.File(_options.ResolvConfPath ?? _machine.Root.Show("/etc/resolv.conf")),
            DomainServers = _options.DomainServers.Count == 0 ? [] : ServerOptions.ReadDomains(_options),
            HasEncryptedServers = _options.AllowsEncryptedServers && ServerOptions.AreAnyEncrypted(_options),
            Windows = _windows,
            Sources = sources,
            Hosts = Load(hostsPath, HostsTable.Format, _options.HostsPath) is { } hosts ? new(hosts, hostsOrigin) : null,
            HostsOrigin = hostsOrigin,
            ExtraHosts = ReadExtraHosts(),
            ReplacedHosts = ReadReplacedHosts(quiet, hostsPath, sources),
            Multi = ReadMulti(),
            Aliases = ReadAliases(),
            Policy =
                _dialect.ReadsGlibcFiles && Load("/etc/gai.conf", GaiConf.Format, _options.GaiConfPath) is { } gai
                    ? GaiConf.Read(gai)
                    : GaiConf.Empty,
            Findings = _findings.ToArray(),
            Files = [.. _loader.Files, .. quiet.Files],
            Refusal = _loader.Refusal,
        };
    }

    private SourceList ReadSources()
    {
        var listed = _options.Sources is { } line ? OptionEffects.ParseSources(line)! : ReadNsswitch();
        var sources = OptionEffects.Apply(listed, _options);
        OptionEffects.ReportUnused(sources, _options, _dialect, _findings);
        return sources;
    }

    private SourceList ReadNsswitch()
    {
        if (_dialect.ReadSources is not { } read)
        {
            return SourceList.Default;
        }

        var file = Load("/etc/nsswitch.conf", NsswitchReader.Format, _options.NsswitchPath);
        return file is null ? SourceList.Default : read(file);
    }

    private ResolvConf ReadDns(string hostName)
    {
        var conf = Load("/etc/resolv.conf", ResolvConfReader.Format, _options.ResolvConfPath) is { } file
            ? ResolvConfReader.Read(file)
            : _windows?.Dns ?? new();
        if (Variable("RES_OPTIONS") is { } words)
        {
            conf = OptionsReader.Apply(
                conf,
                Line.Words(words, _dialect.Blanks),
                _dialect,
                Origin.Variable("RES_OPTIONS"),
                _findings
            );
        }

        var search = ChooseSearchList(conf.Search, hostName);
        if (search.Domains.Length > Limits.SearchDomains)
        {
            _loader.Refuse(
                search.Origin,
                $"the search list is longer than the limit of {Limits.SearchDomains} domains",
                search.Origin.Name == _options.ResolvConfPath
            );
            search = SearchList.Empty;
        }

        if (_options.UseTcp)
        {
            conf = conf.With(ResolverFlags.UseTcp, "use-vc", isSet: true, Origin.Option);
        }

        return conf with
        {
            Search = search with { Domains = [.. _dialect.Suffixes(search)] },
            Ndots = _options.Ndots is { } ndots ? new(ndots, Origin.Option) : conf.Ndots,
            Timeout = _options.Timeout is { } timeout
                ? new((int)Math.Ceiling(timeout.TotalSeconds), Origin.Option)
                : conf.Timeout,
            TimeScale = _options.Timeout is { TotalSeconds: var exact } ? exact / Math.Ceiling(exact) : 1,
            Attempts = _options.Attempts is { } attempts ? new(attempts, Origin.Option) : conf.Attempts,
            Servers = ChooseServers(conf.Servers),
            ExtraServers = _options.Servers.Count > 0 ? [] : conf.ExtraServers,
        };
    }

    private ServerAddress[] ChooseServers(ServerAddress[] fromFile)
    {
        if (_options.Servers.Count > 0)
        {
            return ServerOptions.Read(_options.Servers);
        }

        return fromFile is []
            ? Array.ConvertAll(_dialect.DefaultServers, address => new ServerAddress(new(address, null), null, Origin.Default))
            : fromFile;
    }

    private SearchList ChooseSearchList(SearchList fromFile, string hostName)
    {
        if (_options.SearchDomains is { } given)
        {
            return new(
                [.. given.Select(domain => Idna.TryToAscii(domain, out var ascii, out _) ? ascii : domain)],
                Origin.Option
            );
        }

        if (Variable("LOCALDOMAIN")?.Split('\n')[0] is { } text)
        {
            if (text.AsSpan().Trim(_dialect.Blanks).IsEmpty && _dialect.IgnoresEmptyLocalDomain)
            {
                return OfHostName(hostName) ?? SearchList.Empty;
            }

            // What stands before the first blank is an entry even if it is empty, and an empty entry is the root.
            var domains = Line.Words(text, _dialect.Blanks);
            return new(
                text is [] or [' ' or '\t', ..] ? ["", .. domains] : domains,
                Origin.Variable("LOCALDOMAIN"),
                domains.Length == 1
            );
        }

        return _dialect.Suffixes(fromFile).Any() ? fromFile : OfHostName(hostName) ?? fromFile;
    }

    private SearchList? OfHostName(string hostName) =>
        _dialect.UsesHostName && _windows is null && hostName.Split('.', 2) is [_, { Length: > 0 } domain]
            ? new([domain], Origin.HostName, IsLocalDomain: true)
            : null;

    private Sourced<bool> ReadMulti()
    {
        if (!_dialect.ReadsGlibcFiles)
        {
            return new(true, Origin.Default);
        }

        var path = Variable("RESOLV_HOST_CONF") is { Length: > 0 } other ? _machine.FullPath(other) : "/etc/host.conf";
        var multi = HostConfReader.Read(Load(path, HostConfReader.Format, _options.HostConfPath) ?? _loader.Empty(path));
        return Variable("RESOLV_MULTI") is { } value
            ? HostConfReader.ReadSwitch(value, Origin.Variable("RESOLV_MULTI"), _findings) ?? multi
            : multi;
    }

    private AliasTable ReadAliases()
    {
        if (Variable("HOSTALIASES") is not { Length: > 0 } path)
        {
            return AliasTable.Empty;
        }

        if (Load(_machine.FullPath(path), AliasTable.Format, null) is { } file)
        {
            return AliasTable.Read(file);
        }

        _findings.Warn(
            FindingCodes.AliasesUnreadable,
            Origin.Variable("HOSTALIASES"),
            $"{path} is missing or cannot be read.",
            "No alias applies.",
            "Point HOSTALIASES at a readable file, or unset it."
        );
        return AliasTable.Empty;
    }

    private HostsTable? ReadExtraHosts()
    {
        var text = string.Concat(_options.HostEntries.Select(entry => $"{HostEntry.ToHostsLine(entry)}\n"));
        var dialect = _dialect with { Hosts = new(AddressSyntax.Zones) };
        return text.Length == 0 ? null : new(new("option", Encoding.UTF8.GetBytes(text), dialect, _findings), Origin.Option);
    }

    // Its flaws are not reported, since its lines give no answer.
    private HostsTable? ReadReplacedHosts(FileLoader quiet, string path, SourceList sources)
    {
        var hasOtherReader = sources.Has(SourceRule.Resolved) || _machine.SystemResolver is not null;
        if (_options.HostsPath is null || !hasOtherReader)
        {
            return null;
        }

        return quiet.Load(_machine.Root, path, HostsTable.Format) is { } file ? new(file, Origin.File(path)) : null;
    }

    private void ReportIgnoredVariables()
    {
        foreach (var name in Variables.Where(name => Variable(name) is null && _machine.Variable(name) is not null))
        {
            _findings.Warn(
                FindingCodes.IgnoredVariable,
                Origin.Variable(name),
                $"{name} is set.",
                _machine.IsSecure ? "A set-uid process ignores it." : $"{_dialect.Reader} ignores it.",
                "Unset it, and put the setting in resolv.conf or the hosts file."
            );
        }
    }

    private string? Variable(string name)
    {
        var isRead = name.StartsWith("RESOLV_", StringComparison.Ordinal) ? _dialect.ReadsGlibcFiles : _dialect.ReadsVariables;
        return isRead && !_machine.IsSecure ? _machine.Variable(name) : null;
    }

    private ConfigFile? Load(string usualPath, FileFormat format, string? named)
    {
        if (named is not null)
        {
            return _loader.Load(FileRoot.System, named, format, isNamed: true);
        }

        // On Windows, anyone may make a folder named etc on the current drive.
        var isForeign =
            _machine.Windows is not null
            && format != HostsTable.Format
            && usualPath.StartsWith("/etc/", StringComparison.Ordinal);
        return isForeign ? null : _loader.Load(_machine.Root, usualPath, format);
    }
}
