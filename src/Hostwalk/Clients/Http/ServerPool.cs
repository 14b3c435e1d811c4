using Hostwalk.Host;

namespace Hostwalk.Clients;

/// <summary>
/// The pool for one server of a balanced name, with what its connections really lead to. Any thread may call it.
/// </summary>
internal sealed class ServerPool
{
    // A connection that fell back on another server is given up after this, so that its own server gets another try.
    private static readonly TimeSpan FallbackLifetime = TimeSpan.FromMinutes(1);

    // Locking it guards it.
    private readonly List<Connection> _connections = [];
    private readonly Clock _clock;
    private volatile bool _isRetired;

    public ServerPool(Destination destination, Endpoint? endpoint, int connectionLimit, PoolFactory factory, Clock clock)
    {
        _clock = clock;
        Destination = destination;
        Endpoint = endpoint;
        ConnectionLimit = connectionLimit;
        Pool = factory.Create(connectionLimit);
        Pool.Server = this;
    }

    public Destination Destination { get; }

    /// <summary>Where new connections go; null if each goes where the request that opens it would.</summary>
    public Endpoint? Endpoint { get; set; }

    public int ConnectionLimit { get; }

    public ConnectionPool Pool { get; }

    public bool HasConnections => _connections.Count > 0;

    /// <summary>Has the next check take it out of use.</summary>
    public void Retire() => _isRetired = true;

    /// <summary>Whether requests must leave it, because of where one of its connections leads.</summary>
    public bool IsOutdated(EndpointSet set)
    {
        var now = _clock.Now;
        bool IsOld(Connection connection) => connection.IsFallback && now > connection.OpenedAt + FallbackLifetime;
        bool HasMoved(Connection connection) => connection.WasListed && set.HasLeft(connection.Location);

        lock (_connections)
        {
            return _isRetired || _connections.Exists(HasMoved) || (set.IsTrusted && _connections.Exists(IsOld));
        }
    }

    public NetworkStream Track(Socket socket, IPEndPoint location, Endpoint? wanted, EndpointSet set)
    {
        var connection = new Connection(location, _clock.Now)
        {
            IsFallback = !location.Equals(wanted?.Location),
            WasListed = set.Locations.Contains(location) || location.Equals(wanted?.Location),
        };
        lock (_connections)
        {
            _connections.Add(connection);
        }

        return new TrackedStream(socket, () => Remove(connection));
    }

    private void Remove(Connection connection)
    {
        lock (_connections)
        {
            _connections.Remove(connection);
        }
    }

    private sealed record Connection(IPEndPoint Location, TimeSpan OpenedAt)
    {
        public bool IsFallback { get; init; }

        /// <summary>A standby of a service is in no set while a better priority has addresses, and so cannot leave one.</summary>
        public bool WasListed { get; init; }
    }
}
