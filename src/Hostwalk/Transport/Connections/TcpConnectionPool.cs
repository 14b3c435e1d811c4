using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>Gives each name a TCP connection of its own, and keeps a few idle ones for the next names (RFC 7766).</summary>
internal sealed class TcpConnectionPool(IPEndPoint server, SocketSet sockets) : SocketConnectionPool(server, sockets)
{
    // A server takes few connections (dnsmasq takes 20), and idle ones must not use them up.
    private const int MostIdle = 4;

    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(2);

    private readonly List<TcpConnection> _connections = [];

    public override TimeSpan Maintain(TimeSpan now)
    {
        var next = Clock.Never;
        var idle = 0;
        foreach (var connection in _connections)
        {
            if (!connection.IsIdle)
            {
                continue;
            }

            idle++;
            var closesAt = connection.IdleSince + IdleTimeout;
            if (idle > MostIdle || now >= closesAt)
            {
                connection.Close();
                continue;
            }

            next = Clock.Min(next, closesAt);
        }

        _connections.RemoveAll(connection => connection.IsClosed);
        return next;
    }

    protected override ServerConnection ConnectionFor(QueryToken token, bool needsOwnSocket)
    {
        // A connection that has been idle may lead nowhere, so a retransmission gets a new one.
        var reusable =
            _connections.FindLast(open => open.AwaitsOtherTypeOf(token.Question)) ?? _connections.FindLast(open => open.IsIdle);
        if (reusable is not null && !needsOwnSocket && !token.IsRetransmission)
        {
            return reusable;
        }

        var connection = new TcpConnection(this);
        _connections.Add(connection);
        return connection;
    }
}
