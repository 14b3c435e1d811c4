using System.Diagnostics;
using Hostwalk.Sockets;
using Hostwalk.Threading;

namespace Hostwalk.Connections;

/// <summary>A driver's open sockets, and the event loop that waits for them.</summary>
/// <param name="network">Makes the loop.</param>
/// <param name="clock">The driver's.</param>
/// <param name="driverLock">Guards this set and its sockets. Only <see cref="WakeBy"/> and disposal go without it.</param>
/// <param name="onEvents">Called on the loop's thread.</param>
internal sealed class SocketSet(Network network, Clock clock, Lock driverLock, LoopCallback onEvents) : IDisposable
{
    private readonly LinkedList<ServerConnection> _open = [];
    private readonly Queue<ServerConnection> _unflushed = new();
    private IEventLoop? _loop;

    public Clock Clock => clock;

    public int Count => _open.Count;

    public bool HasUnflushed => _unflushed.Count > 0;

    /// <inheritdoc cref="IEventLoop.IsPrompt"/>
    public bool IsLoopPrompt => _loop?.IsPrompt == true;

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    public INonBlockingSocket Open(ServerConnection owner, IPEndPoint server, ProtocolType protocol)
    {
        Debug.Assert(driverLock.IsHeldByCurrentThread);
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

    /// <summary>Closes the oldest sockets while there are too many.</summary>
    public void EnforceLimit()
    {
        while (_open.Count > Limits.Sockets)
        {
            _open.First!.Value.Evict();
        }
    }

    /// <summary>Closes every socket without a report to any token.</summary>
    public void CloseAll()
    {
        _unflushed.Clear();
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
