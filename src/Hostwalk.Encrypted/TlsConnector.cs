using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Security.Cryptography.X509Certificates;
using Hostwalk.Configuration;
using Hostwalk.Interop;
using Hostwalk.Names;
using Hostwalk.Sockets;

namespace Hostwalk.Encrypted;

/// <summary>Finds and dials one encrypted server, and says what its certificate must be. Any thread may call it.</summary>
internal sealed class TlsConnector(EncryptedEndPoint server, Network network, ResolverOptions options)
{
    // .NET ends the process if it needs OpenSSL and finds none.
    private static readonly Lazy<bool> HasTls = new(() =>
        !OperatingSystem.IsLinux()
        || (
            !Libc.IsStatic
            && Array.Exists(["libssl.so.3", "libssl.so.1.1", "libssl.so.4"], name => NativeLibrary.TryLoad(name, out _))
        )
    );

    /// <exception cref="TlsFailureException">This process has no TLS.</exception>
    public SslClientAuthenticationOptions NewAuthentication()
    {
        if (!HasTls.Value)
        {
            throw new TlsFailureException("TLS needs OpenSSL (libssl), which this process cannot load");
        }

        return new()
        {
            TargetHost = server.CertificateName,

            // A download would ask the system's resolver for a name, in clear.
            CertificateChainPolicy = new() { DisableCertificateDownloads = true, RevocationMode = X509RevocationMode.NoCheck },
            RemoteCertificateValidationCallback = (_, _, chain, errors) =>
                errors == SslPolicyErrors.None ? true : throw new TlsFailureException(Describe(errors, chain)),
        };
    }

    /// <exception cref="SocketException">The server cannot be reached.</exception>
    /// <exception cref="TlsFailureException">Its name has no address.</exception>
    public async Task<Socket> ConnectAsync(CancellationToken cancellation)
    {
        if (server.Address.IsUnspecified())
        {
            return await ConnectByNameAsync(cancellation).ConfigureAwait(false);
        }

        var socket = network.CreateSocket(server.AddressFamily, ProtocolType.Tcp);
        try
        {
            socket.NoDelay = true;
            await socket.ConnectAsync(new IPEndPoint(server.Address, server.Port), cancellation).ConfigureAwait(false);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    private async Task<Socket> ConnectByNameAsync(CancellationToken cancellation)
    {
        try
        {
            using var resolver = new HostResolver(PlainOptions());
            return await resolver.ConnectAsync(server.Url.IdnHost, server.Port, cancellation).ConfigureAwait(false);
        }
        catch (SocketException exception)
            when (exception.SocketErrorCode is SocketError.HostNotFound or SocketError.NoData or SocketError.TryAgain)
        {
            throw new TlsFailureException($"the server's own name has no address: {exception.Message.TrimEnd('.')}");
        }
        catch (ResolverConfigurationException exception)
        {
            throw new TlsFailureException($"the server's own name cannot be looked up: {exception.Message.TrimEnd('.')}");
        }
    }

    // The search list is left out, since one of its domains may belong to an encrypted server.
    private ResolverOptions PlainOptions()
    {
        var plain = options.Copy();
        plain.Servers = [.. options.Servers.Where(entry => !EncryptedEndPoint.IsMeantBy(entry))];
        plain.DomainServers = options.DomainServers.Where(group => !group.Value.Any(EncryptedEndPoint.IsMeantBy)).ToDictionary();
        plain.SearchDomains = [];
        plain.AllowAddress = null;
        return plain;
    }

    private string Describe(SslPolicyErrors errors, X509Chain? chain)
    {
        if (errors.HasFlag(SslPolicyErrors.RemoteCertificateNameMismatch))
        {
            return $"the server's certificate is not for {server.CertificateName}";
        }

        var flaws = chain?.ChainStatus.Select(flaw => flaw.Status).Distinct() ?? [];
        return $"the server's certificate is not trusted ({string.Join(", ", flaws)})";
    }
}
