using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>Names that fail for the network that this host or container is on.</summary>
internal static class NetworkFaults
{
    private const string Tailnet = "ts.net";

    // RFC 6762 appendix G, RFC 8375, and the domains of common private set-ups.
    private static readonly string[] PrivateDomains =
    [
        "internal",
        "intranet",
        "private",
        "corp",
        "home",
        "lan",
        "local",
        "localdomain",
        "home.arpa",
        "consul",
    ];

    // Google, Cloudflare, Quad9 and OpenDNS.
    private static readonly string[] PublicServers =
    [
        "8.8.8.8",
        "8.8.4.4",
        "2001:4860:4860::8888",
        "2001:4860:4860::8844",
        "1.1.1.1",
        "1.0.0.1",
        "2606:4700:4700::1111",
        "2606:4700:4700::1001",
        "9.9.9.9",
        "149.112.112.112",
        "2620:fe::fe",
        "2620:fe::9",
        "208.67.222.222",
        "208.67.220.220",
    ];

    public static IEnumerable<Finding?> Of(Evidence evidence)
    {
        var isUnknown = !evidence.IsFound && !evidence.IsReverse && evidence.Candidates is not [];
        return isUnknown ? [PrivateName(evidence), ContainerName(evidence), ProxySet(evidence)] : [NoRouteToAnswer(evidence)];
    }

    public static Finding? NoRouteTo(ServerRecord server)
    {
        var surroundings = server.Evidence.Surroundings;
        if (
            server.Unanswered is null
            || server.Place.Kind == OriginKind.Default
            || !surroundings.Unroutable.Contains(server.EndPoint.Address)
        )
        {
            return null;
        }

        return Finding
            .Warning(
                FindingCodes.NoRoute,
                server.Place,
                "There is no route to the name server "
                    + $"{server.Name}{(surroundings.HasNetwork ? "" : ", and no network but loopback")}.",
                "No query can be sent to it.",
                surroundings.HasNetwork
                    ? "Add a route, bring up the interface or VPN that leads there, or list another server."
                    : "Bring up an interface. A container or a build needs a network other than \"none\"."
            )
            .AsNoteIf(server.Evidence.IsFound);
    }

    private static Finding? NoRouteToAnswer(Evidence evidence)
    {
        var addresses = evidence.Resolution.Addresses;
        if (!evidence.IsForAddresses || addresses is [] || !addresses.All(evidence.Surroundings.Unroutable.Contains))
        {
            return null;
        }

        var isIPv6Alone = addresses.All(address => address.AddressFamily == AddressFamily.InterNetworkV6);
        return Finding.Warning(
            FindingCodes.NoRoute,
            Origin.Input,
            $"There is no route to any address of {evidence.Name}: {addresses.InWords()}.",
            "The name resolves, but a connection fails with \"network is unreachable\".",
            isIPv6Alone
                ? "Give this host an IPv6 route, or use a name that has an IPv4 address."
                : "Add a route, or bring up the interface or VPN that leads there."
        );
    }

    // A name of one label stands for its candidates. With any other, the search list is only tried on the way.
    private static Finding? PrivateName(Evidence evidence)
    {
        var names = evidence.BareName.Contains('.') ? [evidence.BareName] : evidence.Candidates.Select(step => step.Name);
        return names.Select(name => PrivateName(name, evidence)).FirstOrDefault(finding => finding is not null);
    }

    private static Finding? PrivateName(string name, Evidence evidence)
    {
        var servers = evidence.ServersFor(name);
        var lastHops = servers
            .SelectMany(server => server.Stub?.Route(name).Select(upstream => upstream.Server) ?? [server.Setting])
            .ToArray();
        if (!evidence.IsDenied || lastHops is [] || servers[0].Stub?.Unseen is not null || NameFaults.IsEngineName(name))
        {
            return null;
        }

        var (network, kind) = name switch
        {
            _ when NameSyntax.IsAtOrUnder(name, Tailnet) && !lastHops.Any(StubFinder.IsTailscale) => (
                "a tailnet",
                "is not Tailscale's server"
            ),
            _ when PrivateDomains.Any(domain => NameSyntax.IsAtOrUnder(name, domain))
                    && PublicServers.Contains($"{lastHops[0]}") => ("a private network", "is a public resolver"),
            _ => default,
        };
        return network is null
            ? null
            : Finding.Note(
                FindingCodes.PrivateName,
                lastHops[0].Origin,
                $"{name} is a name of {network}, and it went to {lastHops[0]}, which {kind}.",
                "Only that network's own server knows such names.",
                evidence.Surroundings.IsInContainer
                    ? "Give the container that server with --dns. "
                        + "An engine falls back to public ones if its host lists only loopback."
                    : "List that server, or let a stub route the domain to it."
            );
    }

    private static Finding? ContainerName(Evidence evidence)
    {
        var server = evidence.ServersFor(evidence.BareName).FirstOrDefault();
        var kind = server?.Stub?.Kind;
        var hasNames = kind == StubKind.Docker || kind == StubKind.Podman;
        var isOnPlainNetwork = kind is null && evidence.Surroundings.IsInContainer;
        var wasHeard = Array.Exists(evidence.Endings, ending => ending.Outcome.IsReply());
        var isOwn = NameFaults.IsOwnName(evidence) || evidence.BareName == LocalhostCheck.Name;
        if (server is null || evidence.BareName.Contains('.') || isOwn || !wasHeard || !(hasNames || isOnPlainNetwork))
        {
            return null;
        }

        return Finding.Note(
            FindingCodes.ContainerName,
            server.Origin,
            hasNames
                ? $"{kind!.Name} knows only running containers that share a network with this one."
                : "This container's network has no names for containers, as the default bridge has none.",
            $"If {evidence.BareName} is a container, it cannot be found from here.",
            hasNames
                ? "See that it runs under that name, and connect both to one network."
                : "Put both containers on a network of your own: \"docker network create\", then --network."
        );
    }

    // The value is not shown, since it may hold a password.
    private static Finding? ProxySet(Evidence evidence) =>
        evidence.Surroundings.ProxyVariable is { } variable
            ? Finding.Note(
                FindingCodes.ProxySet,
                Origin.Variable(variable),
                $"{variable} is set.",
                "Where only a proxy resolves outside names, a program that passes it by finds none.",
                "If this is such a name, make the program use the proxy."
            )
            : null;
}
