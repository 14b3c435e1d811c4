using System.Collections.Concurrent;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>
/// Chooses the pool of a request that goes by name. All names start in one pool. A name that has left the address of one of its
/// connections goes on in a pool that has no such connection, and the other names stay where they are.
/// </summary>
/// <remarks>Any thread may call it. It knows a name only while that has connections, and its lock guards every change.</remarks>
internal sealed class NamePools(PoolFactory factory, ResolverState state)
{
    private readonly Lock _lock = new();
    private readonly ConcurrentDictionary<string, OpenName> _names = new();
    private volatile ConnectionPool _newest = factory.First;

    // A host that has no connection of its own may be served by those of a proxy, whose name is then the one to follow.
    private volatile OpenName? _proxy;

    /// <summary>Starts the check of a host if one is due, and returns what its request should wait for.</summary>
    public Task Poll(string host) => Find(host)?.Tracker.Poll() ?? Task.CompletedTask;

    public ConnectionPool PoolFor(string host)
    {
        if (Find(host) is not { } name)
        {
            return _newest;
        }

        LeaveMovedConnections(name);
        return name.Pool;
    }

    /// <summary>
    /// A redirect has led a request to another host, inside the pool of the first. If the other has moved, the first must leave
    /// that pool, or its redirects would keep the old connection in use.
    /// </summary>
    public void OnRedirected(string from, string to, ConnectionPool pool)
    {
        if (!_names.TryGetValue(to, out var target))
        {
            return;
        }

        _ = target.Tracker.Poll();
        LeaveMovedConnections(target);
        lock (_lock)
        {
            if (!target.HasMovedIn(pool))
            {
                return;
            }

            pool.Server?.Retire();
            _newest = target.HasMovedIn(_newest) ? factory.Create() : _newest;
            if (_names.TryGetValue(from, out var origin) && origin.Pool == pool)
            {
                origin.Pool = _newest;
            }
        }
    }

    /// <summary>Follows the name of a new connection for as long as that is open.</summary>
    public NetworkStream Track(string host, Dialled dialled, ConnectionPool pool, bool isProxy)
    {
        lock (_lock)
        {
            if ((_names.GetValueOrDefault(host) ?? Add(host, dialled, pool)) is not { } name)
            {
                return new(dialled.Socket, ownsSocket: true);
            }

            var connection = new Connection(pool, new(dialled.Address, 0));
            name.Connections.Add(connection);
            _proxy = isProxy ? name : _proxy;
            return new TrackedStream(dialled.Socket, () => Remove(host, name, connection));
        }
    }

    private OpenName? Find(string host) => _names.TryGetValue(host, out var name) ? name : _proxy;

    private OpenName? Add(string host, Dialled dialled, ConnectionPool pool)
    {
        if (EndpointTracker.OfDialledHost(host, state, dialled.Answer) is not { } tracker)
        {
            return null;
        }

        var name = new OpenName(tracker, pool.Server is null ? pool : _newest);
        _names[host] = name;
        return name;
    }

    private void Remove(string host, OpenName name, Connection connection)
    {
        lock (_lock)
        {
            name.Connections.Remove(connection);
            if (name.Connections is [])
            {
                _names.TryRemove(host, out _);
                _proxy = _proxy == name ? null : _proxy;
            }
        }
    }

    // The connections are compared with the result of each check once, and not for each request.
    private void LeaveMovedConnections(OpenName name)
    {
        if (ReferenceEquals(name.Compared, name.Tracker.Current))
        {
            return;
        }

        lock (_lock)
        {
            var set = name.Tracker.Current;
            name.Connections.ForEach(connection => connection.HasMoved |= set.HasLeft(connection.Location));
            if (name.HasMovedIn(name.Pool))
            {
                _newest = name.HasMovedIn(_newest) ? factory.Create() : _newest;
                name.Pool = _newest;
            }

            name.Compared = set;
        }
    }

    private sealed class OpenName(EndpointTracker tracker, ConnectionPool pool)
    {
        public volatile ConnectionPool Pool = pool;
        public volatile EndpointSet Compared = EndpointSet.Unknown;

        public EndpointTracker Tracker => tracker;

        public List<Connection> Connections { get; } = new(capacity: 1);

        public bool HasMovedIn(ConnectionPool candidate) => Connections.Exists(each => each.HasMoved && each.Pool == candidate);
    }

    /// <param name="pool">The pool that holds it.</param>
    /// <param name="location">The address that was dialled. Behind a transparent proxy, the socket's peer is another.</param>
    private sealed class Connection(ConnectionPool pool, IPEndPoint location)
    {
        public ConnectionPool Pool => pool;

        public IPEndPoint Location => location;

        public bool HasMoved { get; set; }
    }
}
