namespace Hostwalk.Dns;

/// <summary>One server, with the UDP port that currently takes its queries.</summary>
internal sealed class NameServer(IPEndPoint endPoint, Transport transport)
{
    private readonly Lock _lock = new();
    private UdpPort? _port;

    public IPEndPoint EndPoint => endPoint;

    public ServerHealth Health { get; } = new(transport.Time);

    /// <summary>Puts the query on a port, to leave when that is flushed.</summary>
    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    public Ticket Enqueue(Query query, long now)
    {
        lock (_lock)
        {
            if (_port?.TryAdd(query, now) is { } ticket)
            {
                return ticket;
            }

            _port = UdpPort.Open(
                transport.Network.WayTo(endPoint),
                transport,
                now,
                expectsBurst: transport.IsBusy && Health.IsNear
            );
            return _port.TryAdd(query, now) ?? throw new SocketException((int)SocketError.OperationAborted);
        }
    }
}
