using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>Makes the connection to a server. One that uses no polled socket ignores the set.</summary>
internal delegate IDnsConnection ConnectionFactory(ServerEndpoint server, SocketSet sockets, ResolverOptions options);

/// <summary>
/// Carries queries to one server over one protocol, on as many sockets as it sees fit. The driver calls it under its lock, so
/// no method may block. It reports through each query's token, from any thread.
/// </summary>
internal interface IDnsConnection : IDisposable
{
    /// <summary>Sends the token's question under a random ID. A failure is reported, and not thrown.</summary>
    void Send(QueryToken token);

    /// <summary>Stops waiting for the token's reply, if it still does.</summary>
    void Cancel(QueryToken token);

    /// <summary>
    /// Reports at once what has arrived for the token. The driver calls it after it has sent for its only exchange, and
    /// before it lets a query time out.
    /// </summary>
    void Poll(QueryToken token);

    /// <summary>Closes what has been idle for too long.</summary>
    /// <returns>When to call it again, or <see cref="Host.Clock.Never"/> if nothing idle is left open.</returns>
    TimeSpan Maintain(TimeSpan now);
}

/// <summary>One message as its connection knows it: what to send, and where to report. Any thread may report.</summary>
internal abstract class QueryToken
{
    public abstract Question Question { get; }

    /// <summary>Whether an earlier message with this question seemed lost.</summary>
    public bool IsRetransmission { get; init; }

    /// <summary>Whether it must not share a socket with another query.</summary>
    public bool NeedsOwnSocket { get; init; }

    /// <summary>The socket that carries it, if one does. Only a socket pool and its sockets read or set this.</summary>
    public ServerConnection? Carrier { get; set; }

    /// <summary>The message has been handed to the network, so the server's time to reply runs.</summary>
    /// <param name="mayBeLost">
    /// Whether it may vanish without an error, as a datagram may, or a message on a connection that has been idle.
    /// </param>
    public abstract void OnSent(bool mayBeLost);

    /// <summary>The message has not reached the server after all. Its time stops, until it is reported as sent again.</summary>
    public abstract void OnRestarted();

    /// <summary>Its connection is now open, and the server has its full time to reply.</summary>
    public virtual void OnConnected() { }

    /// <summary>This process could not have read a reply for this long, so that time does not count against the server.</summary>
    public virtual void OnDelayed(TimeSpan delay) { }

    /// <summary>A message with the query's ID has arrived. False if it is no reply to the question, so waiting goes on.</summary>
    public abstract bool OnMessage(ReadOnlySpan<byte> message);

    /// <summary>A message with no query's ID has arrived on the token's socket. Only a diagnosis cares.</summary>
    public virtual void OnUnknownId(ReadOnlySpan<byte> message) { }

    /// <summary>No reply will come.</summary>
    /// <param name="outcome">The kind of failure.</param>
    /// <param name="tlsFailure">What TLS or HTTP found wrong with the server, if that is the cause.</param>
    public abstract void OnFailed(QueryOutcome outcome, string? tlsFailure = null);
}
