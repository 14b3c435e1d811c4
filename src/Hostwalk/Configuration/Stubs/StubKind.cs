namespace Hostwalk.Configuration;

/// <summary>The words for one kind of <see cref="Stub"/>.</summary>
/// <param name="Name">What it is called in a sentence.</param>
/// <param name="WhenAbsent">What to do if nothing answers at its address.</param>
/// <param name="WhereToLook">Where to learn more when it runs, and fails.</param>
internal sealed record StubKind(string Name, string WhenAbsent, string WhereToLook)
{
    public static StubKind Resolved { get; } =
        new(
            "systemd-resolved",
            "See that systemd-resolved runs on this host, or list a server that can be reached from here.",
            "See \"resolvectl status\" and \"journalctl -u systemd-resolved\"."
        );

    public static StubKind Docker { get; } =
        new(
            "Docker's own server",
            "Docker provides it only to containers on a network of its own making. Elsewhere, list another server.",
            "Run \"hostwalk explain\" on Docker's host, or give the container other servers with --dns."
        );

    public static StubKind Podman { get; } =
        new(
            "Podman's aardvark-dns",
            "See that aardvark-dns runs on the host, and that the host's firewall lets containers reach it.",
            "Run \"hostwalk explain\" on Podman's host, whose servers are its upstreams."
        );

    public static StubKind Dnsmasq { get; } =
        new("dnsmasq", "See that dnsmasq listens at that address.", "See its log, with log-queries set.");

    public static StubKind Tailscale { get; } =
        new(
            "Tailscale's server",
            "See that tailscaled runs and is connected. If it is gone, restore the resolv.conf that it replaced.",
            "See \"tailscale dns status\" for its upstreams."
        );

    public static StubKind Cluster { get; } =
        new(
            "the cluster's DNS",
            "See that its pods run, and that no network policy keeps this pod from them.",
            "See the log of CoreDNS, and the upstreams in its Corefile or in the nodes' resolv.conf."
        );
}
