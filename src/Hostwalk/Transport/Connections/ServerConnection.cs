using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>One socket to a server, with the queries on it that await a reply. The driver's lock guards it.</summary>
internal abstract class ServerConnection : ISocketHandler
{
    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    protected ServerConnection(SocketConnectionPool pool, ProtocolType protocol)
    {
        Pool = pool;
        Node = new(this);
        Socket = pool.Sockets.Open(this, pool.Server, protocol);
    }

    /// <summary>Its place in the <see cref="SocketSet"/>, while it is open.</summary>
    public LinkedListNode<ServerConnection> Node { get; }

    public bool IsClosed => Node.List is null;

    protected SocketConnectionPool Pool { get; }

    protected INonBlockingSocket Socket { get; }

    public static QueryOutcome OutcomeOf(SocketError error) =>
        error is SocketError.TooManyOpenSockets or SocketError.NoBufferSpaceAvailable
            ? QueryOutcome.NoSocket
            : QueryOutcome.Unreachable;

    /// <summary>Takes a query, to be written at the next <see cref="Flush"/>.</summary>
    public abstract void Add(QueryToken token);

    public abstract void Remove(QueryToken token);

    public abstract void Flush();

    public abstract void Poll();

    public void Close()
    {
        if (Node.List is { } list)
        {
            list.Remove(Node);
            Socket.Dispose();
        }
    }
}
