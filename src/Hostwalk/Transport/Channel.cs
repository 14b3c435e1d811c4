using Hostwalk.Platform;

namespace Hostwalk.Transport;

/// <summary>A socket to one server, with the messages on it that await a reply.</summary>
internal abstract class Channel : ILinkOwner
{
    private readonly LinkedListNode<Channel> _node;

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    protected Channel(Driver driver, IPEndPoint server, ProtocolType protocol)
    {
        Driver = driver;
        Link = driver.Loop.Open(server, protocol, this);
        _node = driver.Track(this);
    }

    public bool IsClosed => _node.List is null;

    protected Driver Driver { get; }

    protected ILink Link { get; }

    public static QueryOutcome OutcomeOf(SocketError error) =>
        error is SocketError.TooManyOpenSockets or SocketError.NoBufferSpaceAvailable
            ? QueryOutcome.NoSocket
            : QueryOutcome.Unreachable;

    /// <summary>Takes a message, to leave at the next <see cref="Flush"/> at the latest.</summary>
    public abstract void Add(in Sending sending);

    /// <summary>Forgets the messages of a call.</summary>
    public abstract void Remove(Call call);

    public abstract void Flush();

    public abstract void Serve();

    /// <summary>Closes it to make room for another.</summary>
    public abstract void Evict();

    protected void Close()
    {
        if (_node.List is { } list)
        {
            list.Remove(_node);
            Link.Dispose();
        }
    }
}
