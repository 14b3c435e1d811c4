using System.Globalization;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Hostwalk.Configuration;
using Hostwalk.Interop;
using Hostwalk.Names;

namespace Hostwalk.Cli;

/// <summary>The options that several commands share, and the resolver that they describe.</summary>
internal sealed class InputOptions(Action<ResolverOptions>? adjust)
{
    private static readonly string[] Profiles = ["auto", "glibc", "musl", "go", "rfc1535", "classic"];

    private readonly Option<string> _root = Text("--root", "DIR", "Read the files of an unpacked image.");
    private readonly Option<int?> _pid = Number(
        "--pid",
        "PID",
        "Use a running process's files, variables and network.",
        1,
        int.MaxValue
    );
    private readonly Option<string> _resolvConf = Text("--resolv-conf", "FILE", "Read this in place of /etc/resolv.conf.");
    private readonly Option<string> _hosts = Text("--hosts", "FILE", "Read this in place of /etc/hosts.");
    private readonly Option<string> _nsswitch = Text("--nsswitch", "FILE", "Read this in place of /etc/nsswitch.conf.");
    private readonly Option<string> _hostConf = Text("--host-conf", "FILE", "Read this in place of /etc/host.conf.");
    private readonly Option<string> _gaiConf = Text("--gai-conf", "FILE", "Read this in place of /etc/gai.conf.");
    private readonly Option<string> _hostName = Text("--hostname", "NAME", "Take this as the machine's host name.");
    private readonly Option<string[]> _servers = new("--server")
    {
        HelpName = "ADDRESS[:PORT]",
        Description = "Ask this name server, as @ADDRESS does, or a tls:// or https:// one. May be repeated.",
    };

    private readonly Option<string[]> _domainServers = new("--domain-server")
    {
        HelpName = "DOMAIN=SERVER",
        Description = "Send the names under a domain to this server alone. May be repeated.",
    };
    private readonly Option<string[]> _search = new("--search")
    {
        HelpName = "DOMAIN",
        Description = "Search this domain. May be repeated; \"\" for none.",
    };
    private readonly Option<string[]> _addedHosts = new("--add-host")
    {
        HelpName = "NAME:ADDRESS",
        Description = "Put a hosts entry before every source. May be repeated.",
    };
    private readonly Option<bool> _tcp = Flag("--tcp", "Ask over TCP.");
    private readonly Option<int?> _ndots = Number("--ndots", "N", "Try a name with N dots as it is first.", 0, 15);
    private readonly Option<int?> _timeout = Number("--timeout", "SECONDS", "Wait this long for a server.", 1, 3600);
    private readonly Option<int?> _attempts = Number("--attempts", "N", "Try each server this often.", 1, 100);
    private readonly Option<bool> _ipv4 = Flag("-4", "Look for IPv4 addresses only.");
    private readonly Option<bool> _ipv6 = Flag("-6", "Look for IPv6 addresses only.");
    private readonly Option<bool> _exact = Flag("--exact", "Read files byte for byte, as the profile's resolver does.");
    private readonly Option<string> _profile = Text("--profile", "P", "Follow auto, glibc, musl, go, rfc1535 or classic.")
        .AcceptOnlyFromAmong(Profiles);

    public Option<bool> Json { get; } = Flag("--json", "Print JSON.");

    public Option<bool> ParallelSearch { get; } = Flag("--parallel-search", "Ask for all candidates at once.");

    public Option<bool> Reverse { get; } = Flag("--reverse", "Look up the name of an address.", "-x");

    public Option<string> Type { get; } =
        new("--type", "-t") { HelpName = "TYPE", Description = "Look for records of this type, such as SRV, MX or TXT." };

    public Option[] Reading => [_profile, _exact];

    public Option[] Families => [_ipv4, _ipv6];

    public Option[] Places =>
        [
            _root,
            _pid,
            _resolvConf,
            _hosts,
            _nsswitch,
            _hostConf,
            _gaiConf,
            _hostName,
            _servers,
            _domainServers,
            _tcp,
            _addedHosts,
            _search,
            _ndots,
            _timeout,
            _attempts,
        ];

    public static Option<bool> Flag(string name, string description, params string[] aliases) =>
        new(name, aliases) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<int?> Number(string name, string value, string description, int least, int most) =>
        new(name)
        {
            HelpName = value,
            Description = description,
            CustomParser = result =>
            {
                if (
                    !int.TryParse(result.Tokens[0].Value, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
                    || number < least
                    || number > most
                )
                {
                    var range = most < int.MaxValue ? $"from {least} to {most}" : $"from {least} up";
                    result.AddError($"{name} takes a whole number {range}, not \"{result.Tokens[0].Value}\".");
                }

                return number;
            },
        };

    public AddressFamily Family(ParseResult parsed) =>
        (parsed.GetValue(_ipv4), parsed.GetValue(_ipv6)) switch
        {
            (true, true) => throw new InputException("-4 and -6 exclude each other. Leave both out for both families."),
            (true, _) => AddressFamily.InterNetwork,
            (_, true) => AddressFamily.InterNetworkV6,
            _ => AddressFamily.Unspecified,
        };

    /// <summary>The type of record that is wanted; null for addresses.</summary>
    public DnsRecordType? RecordType(ParseResult parsed)
    {
        if (parsed.GetValue(Type) is not { } word)
        {
            return null;
        }

        if (Array.Exists([_ipv4, _ipv6, Reverse], parsed.GetValue))
        {
            throw new InputException("--type goes with none of -4, -6 and -x, which choose the type themselves.");
        }

        try
        {
            return DnsRecordTypes.Parse(word);
        }
        catch (FormatException exception)
        {
            throw new InputException(exception.Message);
        }
    }

    public Subject SubjectOf(ParseResult parsed)
    {
        if (RecordType(parsed) is not null)
        {
            return Subject.Records;
        }

        return parsed.GetValue(Reverse) ? Subject.Name : Subject.Addresses;
    }

    public bool ReadsExactly(ParseResult parsed) => parsed.GetValue(_exact) || parsed.GetValue(_pid) is not null;

    public ResolverOptions ReadOptions(ParseResult parsed)
    {
        var options = new ResolverOptions
        {
            Profile = (ResolverProfile)Array.IndexOf(Profiles, parsed.GetValue(_profile) ?? Profiles[0]),
            ReadExactly = parsed.GetValue(_exact),
            ParallelSearch = parsed.GetValue(ParallelSearch),
            RootPath = parsed.GetValue(_root),
            ProcessId = parsed.GetValue(_pid),
            ResolvConfPath = parsed.GetValue(_resolvConf),
            HostsPath = parsed.GetValue(_hosts),
            NsswitchPath = parsed.GetValue(_nsswitch),
            HostConfPath = parsed.GetValue(_hostConf),
            GaiConfPath = parsed.GetValue(_gaiConf),
            HostName = parsed.GetValue(_hostName),
            Servers = parsed.GetValue(_servers) ?? [],
            DomainServers = ToGroups(parsed.GetValue(_domainServers) ?? []),
            UseTcp = parsed.GetValue(_tcp),
            HostEntries = Array.ConvertAll(parsed.GetValue(_addedHosts) ?? [], ToHostsLine),
            SearchDomains = parsed.GetValue(_search) is [_, ..] lists
                ? [.. lists.SelectMany(list => list.Split([' ', ','], StringSplitOptions.RemoveEmptyEntries))]
                : null,
            Ndots = parsed.GetValue(_ndots),
            Timeout = parsed.GetValue(_timeout) is { } seconds ? TimeSpan.FromSeconds(seconds) : null,
            Attempts = parsed.GetValue(_attempts),
        };
        if (options.Servers.Concat(parsed.GetValue(_domainServers) ?? []).Any(EncryptedEndPoint.IsMeantBy))
        {
            EnableEncryption(options);
        }

        adjust?.Invoke(options);
        if (options.Validate() is [var fault, ..])
        {
            throw new InputException(fault);
        }

        return options;
    }

    /// <summary>The resolver. Unless the command is one that reports findings, an input past a limit ends it.</summary>
    public HostResolver CreateResolver(ParseResult parsed, bool reportsFindings = false, bool isShortLived = false)
    {
        var options = ReadOptions(parsed);
        options.IsShortLived = isShortLived;
        var resolver = new HostResolver(options);
        if (
            !reportsFindings
            && resolver.Configuration.Findings.FirstOrDefault(finding => finding.Severity == FindingSeverity.Error) is { } error
        )
        {
            resolver.Dispose();
            throw new InputException($"{error.Place}: {error.Message} {error.Fix}");
        }

        return resolver;
    }

    // A method of its own, so that a plain look-up does not load that assembly.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void EnableEncryption(ResolverOptions options)
    {
        if (Libc.IsStatic)
        {
            throw new InputException(
                "An encrypted server needs OpenSSL, which the static binary cannot load. Use the dynamic one."
            );
        }

        options.EnableEncryptedServers();
    }

    private static Dictionary<string, IList<string>> ToGroups(string[] entries)
    {
        var groups = new Dictionary<string, IList<string>>(StringComparer.OrdinalIgnoreCase);
        foreach (var entry in entries)
        {
            if (entry.Split('=', 2) is not [not "" and var domain, not "" and var server])
            {
                throw new InputException($"--domain-server takes DOMAIN=SERVER, such as consul=127.0.0.1:8600, not \"{entry}\".");
            }

            var key = NameSyntax.WithoutFinalDot(domain);
            groups[key] = [.. groups.GetValueOrDefault(key, []), server.TrimStart('@')];
        }

        return groups;
    }

    // Docker also takes NAME=ADDRESS, and brackets around an IPv6 address.
    private static string ToHostsLine(string entry)
    {
        var parts = entry.Split([':', '='], 2);
        var line = $"{parts[^1].Trim('[', ']')} {parts[0]}";
        var isTwoWords = parts.Length == 2 && !entry.Any(letter => char.IsWhiteSpace(letter) || letter == '#');
        if (
            !isTwoWords
            || new ResolverOptions { HostEntries = [line] }
                .Validate()
                .Count > 0
        )
        {
            throw new InputException($"--add-host takes NAME:ADDRESS, such as db:10.0.0.5, not \"{entry}\".");
        }

        return HostName.TryParse(parts[0], out var name) ? line.Replace($" {parts[0]}", $" {name}") : line;
    }
}
