using System.Collections.Concurrent;
using Hostwalk.Host;

namespace Hostwalk.Clients;

/// <summary>
/// Chooses the pool of a request that has a <see cref="Destination"/>. .NET pools connections by name alone, so each server
/// gets a pool. Cookies, credentials, certificates and redirects all still see the name. Any thread may call it.
/// </summary>
internal sealed class BalancedPools(PoolFactory factory, Clock clock)
{
    private const int SweepIntervalMilliseconds = 10_000;

    private readonly ConcurrentDictionary<(string Host, int Port, string Servers), Group> _groups = new();
    private long _nextSweep;

    /// <summary>The pool for the next request; null if the destination has no server.</summary>
    public ConnectionPool? PoolFor(Destination destination)
    {
        var set = destination.Servers.Current;
        if (set.Endpoints is [])
        {
            return null;
        }

        var now = clock.CoarseMilliseconds;
        var key = (destination.Host, destination.Port, destination.Servers.Name);
        var group = _groups.GetOrAdd(key, static (_, self) => self.NewGroup(), this);
        group.UsedAt = now;
        if (now >= _nextSweep)
        {
            _nextSweep = now + SweepIntervalMilliseconds;
            ForgetUnused(now);
        }

        return group.PoolFor(destination, set);
    }

    private Group NewGroup() => new(factory, clock) { UsedAt = clock.CoarseMilliseconds };

    private void ForgetUnused(long now)
    {
        foreach (var entry in _groups)
        {
            if (now - entry.Value.UsedAt > SweepIntervalMilliseconds && !entry.Value.HasConnections())
            {
                _groups.TryRemove(entry);
            }
        }
    }

    /// <summary>The pools of one destination. Its lock guards them.</summary>
    private sealed class Group(PoolFactory factory, Clock clock)
    {
        private readonly Lock _lock = new();
        private readonly int _limit = factory.Settings.MaxConnectionsPerServer;
        private Dictionary<IPEndPoint, ServerPool> _pools = [];
        private ServerPool? _common;
        private EndpointSet? _compared;

        public long UsedAt { get; set; }

        public bool HasConnections()
        {
            lock (_lock)
            {
                return _common?.HasConnections == true || _pools.Values.Any(pool => pool.HasConnections);
            }
        }

        public ConnectionPool PoolFor(Destination destination, EndpointSet set)
        {
            using var scope = _lock.EnterScope();
            if (!ReferenceEquals(_compared, set))
            {
                Rearrange(set);
            }

            // With fewer connections allowed than there are servers, one pool holds them all, and they take turns as they open.
            if (_limit < set.Endpoints.Length)
            {
                _common ??= new(destination, endpoint: null, _limit, factory, clock);
                return _common.Pool;
            }

            var endpoint = destination.Choose(set)!;
            if (!_pools.TryGetValue(endpoint.Location, out var pool))
            {
                pool = new(destination, endpoint, ShareOfLimit(set, Array.IndexOf(set.Endpoints, endpoint)), factory, clock);
                _pools.Add(endpoint.Location, pool);
            }

            return pool.Pool;
        }

        // MaxConnectionsPerServer is meant for the name, so its servers divide it among them.
        private int ShareOfLimit(EndpointSet set, int index)
        {
            var (share, rest) = Math.DivRem(_limit, set.Endpoints.Length);
            return _limit == int.MaxValue ? _limit : share + (index < rest ? 1 : 0);
        }

        // A name that rotates has lost no server, so a new address takes over the pool of an old one, with its connections.
        private void Rearrange(EndpointSet set)
        {
            var usable = _pools.Where(entry => !entry.Value.IsOutdated(set)).ToDictionary();
            var departed = usable.Where(entry => set.IsRotating && !set.Locations.Contains(entry.Key));
            var spare = new Queue<ServerPool>(departed.Select(entry => entry.Value));
            _pools = [];
            foreach (var (index, endpoint) in set.Endpoints.Index())
            {
                var pool = usable.GetValueOrDefault(endpoint.Location) ?? (spare.Count > 0 ? spare.Dequeue() : null);
                if (pool?.ConnectionLimit == ShareOfLimit(set, index))
                {
                    pool.Endpoint = endpoint;
                    _pools.Add(endpoint.Location, pool);
                }
            }

            _common = _common?.IsOutdated(set) == true ? null : _common;
            _compared = set;
        }
    }
}
