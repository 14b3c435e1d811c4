using Hostwalk.Configuration;
using Hostwalk.Congestion;
using Hostwalk.Connections;
using Hostwalk.Threading;

namespace Hostwalk.Transport;

/// <summary>A connection to a server, and the congestion control of the queries on it.</summary>
internal sealed record ServerPath(IDnsConnection Connection, CongestionController Congestion)
{
    /// <summary>How many transmitters wait to send here, or still listen for a reply.</summary>
    public int Users { get; set; }
}

/// <summary>One server of one group: its health, and a path for each protocol in use. The driver's lock guards it.</summary>
internal sealed class NameServer(string domain, ServerEndpoint endpoint, ResolverOptions options, SocketSet sockets)
{
    private ServerPath? _datagrams;
    private ServerPath? _stream;

    public string Domain => domain;

    public ServerEndpoint Endpoint => endpoint;

    public ServerHealth Health { get; } = new();

    /// <summary>Whether it is in <see cref="ServerTable.Active"/>.</summary>
    public bool IsActive { get; set; }

    public bool IsIdle => HasNoQueries(_datagrams) && HasNoQueries(_stream);

    public ServerPath PathFor(DnsProtocol asked) =>
        asked == DnsProtocol.Udp && endpoint.Protocol == DnsProtocol.Udp
            ? _datagrams ??= NewPath(asked, Limits.RecentUdpQueries)
            : _stream ??= NewPath(asked, Limits.RecentTcpQueries);

    /// <summary>The next query that congestion control lets go, which then counts as sent.</summary>
    public QueryTransmitter? NextToSend(TimeSpan now) =>
        (QueryTransmitter?)(_datagrams?.Congestion.Release(now) ?? _stream?.Congestion.Release(now));

    /// <summary>Closes idle connections, and says when it next needs attention.</summary>
    public TimeSpan Maintain(TimeSpan now) => Clock.Min(Maintain(_datagrams, now), Maintain(_stream, now));

    /// <summary>Forgets every query, and disposes the connections.</summary>
    public void Reset()
    {
        using var datagrams = _datagrams?.Connection;
        using var stream = _stream?.Connection;
        _datagrams = null;
        _stream = null;
        IsActive = false;
    }

    private static bool HasNoQueries(ServerPath? path) => path is null or { Users: 0, Congestion.IsIdle: true };

    private static TimeSpan Maintain(ServerPath? path, TimeSpan now) =>
        path is null ? Clock.Never : Clock.Min(path.Connection.Maintain(now), path.Congestion.WakeAt);

    private ServerPath NewPath(DnsProtocol asked, int widest) =>
        new(
            options.CreateConnection(endpoint.Over(asked), sockets),
            new(options.MaxQueriesInFlight ?? Limits.QueriesInFlight, widest, Health)
        );
}
