using Hostwalk.Congestion;
using Hostwalk.Connections;
using Hostwalk.Threading;

namespace Hostwalk.Transport;

/// <summary>One server: what is known of it, and the channels that are open to it. It outlives reloads.</summary>
internal sealed class NameServer
{
    // A server has few places for connections (dnsmasq has 20), and idle ones must not take them up.
    private const int MostFreeConnections = 4;

    private static readonly TimeSpan FreeConnectionLifetime = TimeSpan.FromSeconds(2);

    private readonly Driver _driver;
    private readonly List<TcpConnection> _connections = [];
    private UdpConnection? _port;

    public NameServer(IPEndPoint endPoint, Driver driver, int ceiling)
    {
        _driver = driver;
        EndPoint = endPoint;
        UdpCongestion = new(ceiling, Limits.RecentUdpQueries, Health);
        TcpCongestion = new(ceiling, Limits.RecentTcpQueries, Health);
    }

    public IPEndPoint EndPoint { get; }

    public ServerHealth Health { get; } = new();

    public CongestionController UdpCongestion { get; }

    public CongestionController TcpCongestion { get; }

    public TimeSpan WakeAt
    {
        get
        {
            var earliest = Clock.Min(_port?.RetiresAt ?? Clock.Never, Clock.Min(UdpCongestion.WakeAt, TcpCongestion.WakeAt));
            foreach (var connection in _connections)
            {
                if (connection is { User: null, IsClosed: false })
                {
                    earliest = Clock.Min(earliest, connection.FreeSince + FreeConnectionLifetime);
                }
            }

            return earliest;
        }
    }

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    public ServerConnection ChannelFor(in SentQuery sending, bool isAlone)
    {
        if (sending.Transmitter.Query.IsOverTcp)
        {
            return (isAlone ? null : ConnectionFor(sending.Transmitter)) ?? Connect();
        }

        // A firewall that lost one datagram of a port may lose them all, so a resend gets its own while sockets are plenty.
        var now = sending.SentAt;
        if (isAlone || (sending.IsResend && _driver.Channels < Limits.Sockets / 4))
        {
            return new UdpConnection(_driver, EndPoint, capacity: 1, now);
        }

        if (_port?.HasRoom(now) != true)
        {
            _port?.Retire();
            _port = new(_driver, EndPoint, Limits.QueriesPerPort, now);
        }

        return _port;
    }

    /// <summary>Closes the channels that have had their time.</summary>
    public void Tidy(TimeSpan now)
    {
        if (_port?.HasRoom(now) == false)
        {
            _port.Retire();
            _port = null;
        }

        var free = 0;
        foreach (var connection in _connections)
        {
            if (connection is not { User: null, IsClosed: false })
            {
                continue;
            }

            free++;
            if (free > MostFreeConnections || now >= connection.FreeSince + FreeConnectionLifetime)
            {
                connection.Evict();
            }
        }

        _connections.RemoveAll(connection => connection.IsClosed);
    }

    // The second question joins the first. A query that is asked again does not go where it was ignored.
    private TcpConnection? ConnectionFor(QueryTransmitter call) =>
        _connections.FindLast(open => !open.IsClosed && open.User == call.Operation && !call.IsOn(open))
        ?? _connections.FindLast(open => open is { IsClosed: false, User: null });

    private TcpConnection Connect()
    {
        var connection = new TcpConnection(_driver, EndPoint);
        _connections.Add(connection);
        return connection;
    }
}
