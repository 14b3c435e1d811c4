using System.Runtime.CompilerServices;

namespace Hostwalk.Clients;

/// <summary>
/// Makes the pools of one handler, all with the same settings, and disposes them together. Any thread may call it.
/// </summary>
internal sealed class PoolFactory : IDisposable
{
    // The table is weak, so that a pool which has no connections and no requests left can be collected.
    private readonly ConditionalWeakTable<ConnectionPool, object?> _pools = [];
    private readonly Func<SocketsHttpHandler> _createBlank;
    private readonly ConnectFor _connect;
    private bool _isDisposed;

    /// <param name="model">The program's handler, whose settings are read once.</param>
    /// <param name="createBlank">Makes a handler to copy the settings to.</param>
    /// <param name="connect">Opens the connections of every pool.</param>
    public PoolFactory(SocketsHttpHandler model, Func<SocketsHttpHandler> createBlank, ConnectFor connect)
    {
        _createBlank = createBlank;
        _connect = connect;
        Settings = model.CopyTo(createBlank());
        First = Register(Settings);
    }

    /// <summary>The handler of the first pool, which the others are copies of.</summary>
    public SocketsHttpHandler Settings { get; }

    public ConnectionPool First { get; }

    /// <param name="connectionLimit">The pool's <c>MaxConnectionsPerServer</c>; null for that of the program's handler.</param>
    /// <exception cref="ObjectDisposedException">The handler is disposed.</exception>
    public ConnectionPool Create(int? connectionLimit = null)
    {
        var handler = Settings.CopyTo(_createBlank());
        handler.MaxConnectionsPerServer = connectionLimit ?? Settings.MaxConnectionsPerServer;
        return Register(handler);
    }

    public void Dispose()
    {
        ConnectionPool[] pools;
        lock (_pools)
        {
            _isDisposed = true;
            pools = [.. _pools.Select(entry => entry.Key)];
        }

        Array.ForEach(pools, pool => pool.Dispose());
    }

    private ConnectionPool Register(SocketsHttpHandler handler)
    {
        var pool = new ConnectionPool(handler);
        handler.ConnectCallback = (context, cancellation) => _connect(pool, context, cancellation);
        lock (_pools)
        {
            ObjectDisposedException.ThrowIf(_isDisposed, typeof(HostwalkHttpHandler));
            _pools.Add(pool, null);
        }

        return pool;
    }
}
