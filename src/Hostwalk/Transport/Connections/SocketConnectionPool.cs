using Hostwalk.Configuration;

namespace Hostwalk.Transport;

/// <summary>Plain DNS to one server: it picks a socket for each query. The driver's lock guards it.</summary>
internal abstract class SocketConnectionPool(IPEndPoint server, SocketSet sockets) : IDnsConnection
{
    // For each query that waits for a socket, whether that must be its own.
    private readonly Dictionary<QueryToken, bool> _waiting = [];

    public IPEndPoint Server => server;

    public SocketSet Sockets => sockets;

    public static IDnsConnection Create(ServerEndpoint server, SocketSet sockets, ResolverOptions _) =>
        server.Protocol switch
        {
            DnsProtocol.Udp => new UdpConnectionPool(server.Address, sockets),
            DnsProtocol.Tcp => new TcpConnectionPool(server.Address, sockets),
            _ => throw new NotSupportedException($"Nothing carries queries over {server.Protocol}."),
        };

    public void Send(QueryToken token) => Send(token, token.NeedsOwnSocket);

    /// <summary>
    /// Sends a query again, on a socket of its own, after its socket has failed for a cause that may be another's.
    /// </summary>
    public void Resend(QueryToken token)
    {
        token.OnRestarted();
        Send(token, needsOwnSocket: true);
    }

    public void Cancel(QueryToken token)
    {
        _waiting.Remove(token);
        token.Carrier?.Remove(token);
    }

    /// <summary>Sends a query that has waited for a socket, unless it was cancelled meanwhile.</summary>
    public void SendWaiting(QueryToken token)
    {
        var isStillWaiting = _waiting.Remove(token, out var needsOwnSocket);
        if (isStillWaiting)
        {
            SendNow(token, needsOwnSocket);
        }
    }

    public void Poll(QueryToken token) => token.Carrier?.Poll();

    public abstract TimeSpan Maintain(TimeSpan now);

    // The socket set closes the sockets.
    public void Dispose() { }

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    protected abstract ServerConnection ConnectionFor(QueryToken token, bool needsOwnSocket);

    private void Send(QueryToken token, bool needsOwnSocket)
    {
        if (!sockets.MustWait)
        {
            SendNow(token, needsOwnSocket);
            return;
        }

        token.Carrier = null;
        _waiting[token] = needsOwnSocket;
        sockets.WaitForSocket(this, token);
    }

    private void SendNow(QueryToken token, bool needsOwnSocket)
    {
        try
        {
            token.Carrier = ConnectionFor(token, needsOwnSocket);
            token.Carrier.Add(token);
        }
        catch (SocketException exception)
        {
            token.OnFailed(ServerConnection.OutcomeOf(exception.SocketErrorCode));
        }
    }
}
