using System.Net.Security;
using System.Runtime.InteropServices;
using System.Security.Cryptography.X509Certificates;
using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>Connects to a host by its name, as a resolver with these options does.</summary>
internal delegate Task<Socket> NameDialer(ResolverOptions options, string host, int port, CancellationToken cancellation);

/// <summary>Finds and dials one encrypted server, and says what its certificate must be. Any thread may call it.</summary>
internal sealed class TlsConnector(EncryptedEndPoint server, Network network, ResolverOptions options, NameDialer dial)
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
            RemoteCertificateValidationCallback = (_, certificate, chain, errors) =>
                FlawOf(certificate, chain, errors) is { } flaw ? throw new TlsFailureException(flaw) : true,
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
            return await dial(BootstrapOptions(), server.Url.IdnHost, server.Port, cancellation).ConfigureAwait(false);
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

    // No list can serve the look-up of its own member's name, except by its servers that are given by address. All other lists
    // stay, so that the name is asked in clear only if nothing else is left. The search list is left out, since the name is a
    // full one.
    private ResolverOptions BootstrapOptions()
    {
        var bootstrap = options.Copy();
        bootstrap.Servers = WithoutCycle(options.Servers);
        bootstrap.DomainServers = options
            .DomainServers.Select(group => (group.Key, Servers: WithoutCycle(group.Value)))
            .Where(group => group.Servers.Count > 0)
            .ToDictionary();
        bootstrap.SearchDomains = [];
        bootstrap.AllowAddress = null;
        return bootstrap;
    }

    private IList<string> WithoutCycle(IList<string> entries) =>
        entries.Any(entry => server.Equals(EncryptedEndPoint.FromUrl(entry)))
            ? [.. entries.Where(entry => !EncryptedEndPoint.FromUrl(entry)!.Address.IsUnspecified())]
            : entries;

    private string? FlawOf(X509Certificate? certificate, X509Chain? chain, SslPolicyErrors errors)
    {
        if (errors.HasFlag(SslPolicyErrors.RemoteCertificateNameMismatch))
        {
            return $"the server's certificate is not for {server.CertificateName}";
        }

        if (errors != SslPolicyErrors.None)
        {
            var flaws = chain?.ChainStatus.Select(flaw => flaw.Status).Distinct() ?? [];
            return $"the server's certificate is not trusted ({string.Join(", ", flaws)})";
        }

        // RFC 8310, section 8.1.
        return certificate is X509Certificate2 full && full.MatchesHostname(server.CertificateName, allowCommonName: false)
            ? null
            : $"the server's certificate has {server.CertificateName} only as its subject, and not as an alternative name";
    }
}
