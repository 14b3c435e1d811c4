using Hostwalk.Sockets;
using Hostwalk.Transport;

namespace Hostwalk.Connections;

/// <summary>A socket to one server, with the messages on it that await a reply.</summary>
internal abstract class ServerConnection : ISocketHandler
{
    private readonly LinkedListNode<ServerConnection> _node;

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    protected ServerConnection(Driver driver, IPEndPoint server, ProtocolType protocol)
    {
        Driver = driver;
        Socket = driver.Loop.Open(server, protocol, this);
        _node = driver.Track(this);
    }

    public bool IsClosed => _node.List is null;

    protected Driver Driver { get; }

    protected INonBlockingSocket Socket { get; }

    public static QueryOutcome OutcomeOf(SocketError error) =>
        error is SocketError.TooManyOpenSockets or SocketError.NoBufferSpaceAvailable
            ? QueryOutcome.NoSocket
            : QueryOutcome.Unreachable;

    /// <summary>Takes a message, to leave at the next <see cref="Flush"/> at the latest.</summary>
    public abstract void Add(in SentQuery sending);

    /// <summary>Forgets the messages of a call.</summary>
    public abstract void Remove(QueryTransmitter call);

    public abstract void Flush();

    public abstract void Serve();

    /// <summary>Closes it to make room for another.</summary>
    public abstract void Evict();

    protected void Close()
    {
        if (_node.List is { } list)
        {
            list.Remove(_node);
            Socket.Dispose();
        }
    }
}
