using Hostwalk.Configuration;
using Hostwalk.Host;

namespace Hostwalk.Transport;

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

    public bool IsIdle => _datagrams?.IsIdle != false && _stream?.IsIdle != false;

    public ServerPath PathFor(DnsProtocol asked)
    {
        if (asked == DnsProtocol.Udp && endpoint.Protocol == DnsProtocol.Udp)
        {
            _datagrams ??= NewPath(asked);
            return _datagrams;
        }

        _stream ??= NewPath(asked);
        return _stream;
    }

    public void DetectLosses(TimeSpan now)
    {
        _datagrams?.Congestion.DetectLosses(now);
        _stream?.Congestion.DetectLosses(now);
    }

    /// <summary>The next query that congestion control lets go.</summary>
    public QueryTransmitter? NextToSend(TimeSpan now) =>
        (QueryTransmitter?)(_datagrams?.Congestion.Release(now) ?? _stream?.Congestion.Release(now));

    /// <summary>Closes idle connections, and says when it next needs attention.</summary>
    public TimeSpan Maintain(TimeSpan now) =>
        Clock.Min(_datagrams?.Maintain(now) ?? Clock.Never, _stream?.Maintain(now) ?? Clock.Never);

    /// <summary>Forgets every query, and disposes the connections.</summary>
    public void Reset()
    {
        using var datagrams = _datagrams?.Connection;
        using var stream = _stream?.Connection;
        _datagrams = null;
        _stream = null;
        IsActive = false;
    }

    private ServerPath NewPath(DnsProtocol asked) =>
        new(
            options.CreateConnection(endpoint.Over(asked), sockets, options),
            new(options.MaxQueriesInFlight ?? Limits.QueriesInFlight, Health.Rtt)
        );
}
