using Hostwalk.Configuration;
using Hostwalk.Transport;

namespace Hostwalk;

/// <summary>Adds DNS over TLS and DNS over HTTPS to a resolver.</summary>
public static class EncryptedServerExtensions
{
    /// <summary>
    /// Lets <see cref="ResolverOptions.Servers"/> and <see cref="ResolverOptions.DomainServers"/> hold
    /// <c>tls://HOST[:PORT][#NAME]</c> and <c>https://HOST[:PORT]/PATH</c>. Only how a query travels changes.
    /// </summary>
    /// <returns>The same options.</returns>
    public static ResolverOptions EnableEncryptedServers(this ResolverOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        options.AllowsEncryptedServers = true;
        options.CreateConnection = CreateConnection;
        return options;
    }

    private static IDnsConnection CreateConnection(ServerEndpoint server, SocketSet sockets, ResolverOptions options)
    {
        if (server.Address is not EncryptedEndPoint encrypted)
        {
            return SocketConnectionPool.Create(server, sockets, options);
        }

        var connector = new TlsConnector(encrypted, sockets.Network, options, DialAsync);
        return new EncryptedConnection(
            () => encrypted.Protocol == DnsProtocol.Tls ? new TlsSession(connector) : new HttpsSession(encrypted.Url, connector),
            sockets.Clock
        );
    }


    private static async Task<Socket> DialAsync(ResolverOptions options, string host, int port, CancellationToken cancellation)
    {
        using var resolver = new HostResolver(options);
        return await resolver.ConnectAsync(host, port, cancellation).ConfigureAwait(false);
    }
}
