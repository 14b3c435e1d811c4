using System.Globalization;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>
/// Reads systemd-resolved's servers and routing domains from its settings and its state files. See systemd-resolved(8).
/// </summary>
internal static class ResolvedReader
{
    private const string RunFolder = "/run/systemd/resolve";

    // What was set through resolvectl, NetworkManager or a VPN. Only root may read it.
    private const string OwnLinks = $"{RunFolder}/netif";
    private const string NetworkdLinks = "/run/systemd/netif/links";

    // Its default servers, wherever they came from.
    private const string Uplinks = $"{RunFolder}/resolv.conf";

    private static readonly string[] Prefixes = ["/etc", "/run", "/usr/local/lib", "/usr/lib"];

    // With the reverse zones of link-local addresses (RFC 6762, section 4).
    private static readonly string[] MulticastDomains = ["local", "254.169.in-addr.arpa", "8.e.f.ip6.arpa"];

    public static bool IsPresent(Machine machine) => machine.Root.Stamp(Uplinks) != default;

    public static Stub Read(Machine machine)
    {
        var root = machine.Root;
        if (!IsPresent(machine))
        {
            return new(StubKind.Resolved, []) { Unseen = $"Its upstreams cannot be seen, since {Uplinks} is not there." };
        }

        var global = ReadSettings(root);
        var ownLinks = root.Names(OwnLinks);
        var links = (ownLinks ?? []).Union(root.Names(NetworkdLinks) ?? []).SelectMany(index => ReadLink(machine, index, global));
        var domains = Listed(global, "Domains").Select(domain => Upstream.ToDomain(domain.Value)).ToArray();
        Upstream[] known = [.. links, .. Upstreams(Listed(global, "DNS"), domains, isDefault: true, link: null, global)];
        var others = Upstreams(KeyValueFile.NameServers(root, Uplinks), domains, isDefault: true, link: null, global)
            .Where(other =>
                !Array.Exists(known, upstream => upstream.Server.Address.Address.Equals(other.Server.Address.Address))
            );
        var stub = new Stub(StubKind.Resolved, [.. known, .. others])
        {
            WithholdsSingleLabels = Last(global, "ResolveUnicastSingleLabel")?.IsOn != true,
            MulticastDomains = MulticastDomains,
        };
        if (Delegates(root).FirstOrDefault() is { } path)
        {
            return stub.WithoutProbes("the name may belong to a delegate") with
            {
                Unseen = $"{path} delegates names to other servers, which Hostwalk does not follow.",
            };
        }

        return ownLinks is null ? WithoutLinks(stub) : stub;
    }

    // See systemd.dns-delegate(5).
    private static IEnumerable<string> Delegates(FileRoot root) =>
        from prefix in Prefixes
        let folder = $"{prefix}/systemd/dns-delegate.d"
        from name in root.Names(folder) ?? []
        where name.EndsWith(".dns-delegate", StringComparison.Ordinal)
        select $"{folder}/{name}";

    // A link that cannot be seen may keep a name to itself, or use TLS.
    private static Stub WithoutLinks(Stub stub) =>
        stub.WithoutProbes("only root can see which names it gets") with
        {
            Unseen = "Only root can see its links and their routing domains.",
        };

    // The first main file that exists, then the drop-ins in the order of their names.
    private static Assignment[] ReadSettings(FileRoot root)
    {
        var main = Prefixes
            .Select(prefix => $"{prefix}/systemd/resolved.conf")
            .Where(path => root.Stamp(path) != default)
            .Take(1);
        var dropIns =
            from prefix in Prefixes
            let folder = $"{prefix}/systemd/resolved.conf.d"
            from name in root.Names(folder) ?? []
            where name.EndsWith(".conf", StringComparison.Ordinal)
            select $"{folder}/{name}";
        var paths = main.Concat(dropIns.DistinctBy(Path.GetFileName).OrderBy(Path.GetFileName, StringComparer.Ordinal));
        return [.. paths.SelectMany(path => KeyValueFile.Read(root, path))];
    }

    private static IEnumerable<Upstream> ReadLink(Machine machine, string index, Assignment[] global)
    {
        if (!uint.TryParse(index, CultureInfo.InvariantCulture, out var number))
        {
            return [];
        }

        Assignment[] link =
        [
            .. KeyValueFile.Read(machine.Root, $"{NetworkdLinks}/{index}"),
            .. KeyValueFile.Read(machine.Root, $"{OwnLinks}/{index}"),
        ];
        var routeOnly = Last(link, "ROUTE_DOMAINS")?.Words.Select(domain => $"~{domain}") ?? [];
        string[] domains = [.. Last(link, "DOMAINS")?.Words ?? [], .. routeOnly];
        var isSplit = Array.Exists(domains, domain => domain is ['~', ..] and not "~.");
        var isDefault = Last(link, "DEFAULT_ROUTE", "DNS_DEFAULT_ROUTE")?.IsOn ?? !isSplit;
        var servers = Last(link, "SERVERS", "DNS") is { } line
            ? line.Words.Select(word => new Sourced<string>(word, line.Origin))
            : [];
        var name = machine.Network.InterfaceName(number) ?? $"link {index}";
        return Upstreams(servers, Array.ConvertAll(domains, Upstream.ToDomain), isDefault, name, [.. global, .. link]);
    }

    // Each is ADDRESS[:PORT][%INTERFACE][#NAME].
    private static IEnumerable<Upstream> Upstreams(
        IEnumerable<Sourced<string>> servers,
        string[] domains,
        bool isDefault,
        string? link,
        Assignment[] settings
    ) =>
        from text in servers
        let parts = text.Value.Split('#')[0].Split('%')
        let parsed = NumericAddress.ParseEndPoint(parts[0])
        where parsed is not null
        let address = parsed.Value.Address.Address
        let zone = address.IsIPv6LinkLocal ? parts.ElementAtOrDefault(1) ?? link : null
        select new Upstream(new(new(address, zone), parsed.Value.Port, text.Origin), domains, isDefault)
        {
            Link = link,
            IsValidated = Last(settings, "DNSSEC")?.IsOn == true,
            WhyNotAsked =
                Last(settings, "DNSOverTLS", "DNSOVERTLS", "DNS_OVER_TLS")?.IsOn == true ? "it is asked over TLS" : null,
        };

    private static Assignment? Last(Assignment[] settings, params string[] keys) =>
        Array.FindLast(settings, setting => keys.Contains(setting.Key) && setting.Value != "");

    // Assignments add up, and an empty one starts the list anew.
    private static IEnumerable<Sourced<string>> Listed(Assignment[] settings, string key) =>
        from setting in settings
            .Where(setting => setting.Key == key)
            .Reverse()
            .TakeWhile(setting => setting.Value != "")
            .Reverse()
        from word in setting.Words
        select new Sourced<string>(word, setting.Origin);
}
