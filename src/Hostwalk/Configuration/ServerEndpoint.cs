namespace Hostwalk.Configuration;

/// <summary>How a query travels.</summary>
internal enum DnsProtocol : byte
{
    Udp,
    Tcp,
    Tls,
    Https,
}

/// <summary>A name server's identity.</summary>
/// <param name="Address">Its address and port.</param>
/// <param name="Protocol">What it is asked over. A UDP server is also asked over TCP, when a strategy calls for that.</param>
internal sealed record ServerEndpoint(IPEndPoint Address, DnsProtocol Protocol = DnsProtocol.Udp)
{
    /// <summary>Where a query goes for which a strategy asks this protocol.</summary>
    public ServerEndpoint Over(DnsProtocol asked) =>
        Protocol == DnsProtocol.Udp && asked != Protocol ? this with { Protocol = asked } : this;
}

/// <summary>The servers of a <see cref="ServerGroup"/>, once the network has given their zones a meaning.</summary>
internal sealed record GroupEndpoints(string Domain, ServerEndpoint[] Endpoints);
