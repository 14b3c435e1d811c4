using System.Diagnostics;
using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>A driver's open sockets, and the event loop that waits for them.</summary>
/// <param name="network">Makes the loop.</param>
/// <param name="clock">The driver's.</param>
/// <param name="driverLock">Guards this set and its sockets. Only <see cref="WakeBy"/> and disposal go without it.</param>
/// <param name="onEvents">Called on the loop's thread.</param>
internal sealed class SocketSet(Network network, Clock clock, Lock driverLock, LoopCallback onEvents) : IDisposable
{
    private readonly LinkedList<ServerConnection> _open = [];
    private readonly Queue<ServerConnection> _unflushed = new();
    private readonly Queue<(SocketConnectionPool Pool, QueryToken Token)> _waiting = new();
    private IEventLoop? _loop;
    private int _limit = Limits.LeastSockets;

    public Clock Clock => clock;

    public Network Network => network;

    /// <summary>Whether half of the sockets are in use, so that none may be spent on what is only nice to have.</summary>
    public bool AreScarce => _open.Count >= _limit / 2;

    /// <summary>Whether a query must wait its turn for a socket.</summary>
    public bool MustWait => _waiting.Count > 0 || !HasRoom;

    /// <summary>
    /// Whether the loop should call back at once: to write, or to reuse a descriptor that it is about to close.
    /// </summary>
    public bool HasWork => _unflushed.Count > 0 || (_waiting.Count > 0 && _open.Count < _limit);

    // The loop counts, since a closed socket keeps its descriptor until the loop's thread lets go of it.
    private bool HasRoom => (_loop?.SocketCount ?? 0) < _limit;

    /// <inheritdoc cref="IEventLoop.IsPrompt"/>
    public bool IsLoopPrompt => _loop?.IsPrompt == true;

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    public INonBlockingSocket Open(ServerConnection owner, IPEndPoint server, ProtocolType protocol)
    {
        Debug.Assert(driverLock.IsHeldByCurrentThread);
        if (Loop.SocketCount >= Limits.LeastSockets / 4)
        {
            // The process may change its limit at any time.
            _limit = network.SocketLimit();
        }

        var socket = Loop.Open(server, protocol, owner);
        _open.AddLast(owner.Node);
        return socket;
    }

    /// <summary>Has the loop exist, so that timers fire though no socket is ever opened.</summary>
    public void EnsureLoop() => _ = Loop;

    /// <summary>Messages are written at the next <see cref="Flush"/>, so that several can share a system call.</summary>
    public void FlushLater(ServerConnection connection) => _unflushed.Enqueue(connection);

    public void Flush()
    {
        Debug.Assert(driverLock.IsHeldByCurrentThread);
        while (_unflushed.TryDequeue(out var connection))
        {
            connection.Flush();
        }
    }

    public void WaitForSocket(SocketConnectionPool pool, QueryToken token) => _waiting.Enqueue((pool, token));

    public void SendWaiting()
    {
        while (_waiting.Count > 0 && HasRoom)
        {
            var (pool, token) = _waiting.Dequeue();
            pool.SendWaiting(token);
        }
    }

    /// <summary>Closes every socket without a report to any token.</summary>
    public void CloseAll()
    {
        _unflushed.Clear();
        _waiting.Clear();
        while (_open.First is { } oldest)
        {
            oldest.Value.Close();
        }
    }

    /// <inheritdoc cref="IEventLoop.WakeBy"/>
    public void WakeBy(TimeSpan moment) => _loop?.WakeBy(moment);

    public void Dispose() => _loop?.Dispose();

    private IEventLoop Loop => _loop ??= network.CreateLoop(clock, onEvents);
}
