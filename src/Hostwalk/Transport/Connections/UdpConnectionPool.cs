using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>Queries share a UDP socket until it is full or old, and then the next one is opened.</summary>
internal sealed class UdpConnectionPool(IPEndPoint server, SocketSet sockets) : SocketConnectionPool(server, sockets)
{
    private UdpConnection? _current;

    public override TimeSpan Maintain(TimeSpan now)
    {
        if (_current?.HasRoom(now) == false)
        {
            _current.Retire();
            _current = null;
        }

        return _current?.RetiresAt ?? Clock.Never;
    }

    protected override ServerConnection ConnectionFor(QueryToken token, bool needsOwnSocket)
    {
        // A firewall that dropped one datagram of a port may drop them all, so a retransmission gets a new port if it can.
        var now = Sockets.Clock.Now;
        if (needsOwnSocket || (token.IsRetransmission && !Sockets.AreScarce))
        {
            return new UdpConnection(this, capacity: 1, now);
        }

        Maintain(now);
        return _current ??= new(this, Limits.QueriesPerPort, now);
    }
}
