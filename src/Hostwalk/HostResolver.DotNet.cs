using Hostwalk.Clients;
using Hostwalk.Protocol;

namespace Hostwalk;

// The calls that stand in for System.Net.Dns and for a socket's own connect. Here, unlike in ResolveAsync, failures throw.
public sealed partial class HostResolver
{
    /// <inheritdoc cref="GetHostAddressesAsync(string, AddressFamily, CancellationToken)"/>
    public Task<IPAddress[]> GetHostAddressesAsync(string hostNameOrAddress) =>
        GetHostAddressesAsync(hostNameOrAddress, CancellationToken.None);

    /// <inheritdoc cref="GetHostAddressesAsync(string, AddressFamily, CancellationToken)"/>
    public Task<IPAddress[]> GetHostAddressesAsync(string hostNameOrAddress, CancellationToken cancellationToken) =>
        GetHostAddressesAsync(hostNameOrAddress, AddressFamily.Unspecified, cancellationToken);

    /// <summary>
    /// The addresses of a host, as <see cref="System.Net.Dns"/> gives them. <c>localhost</c> and names under it are loopback,
    /// unless a hosts line says otherwise.
    /// </summary>
    /// <exception cref="SocketException">There are none. The message names the host, the server and the cause.</exception>
    public async Task<IPAddress[]> GetHostAddressesAsync(
        string hostNameOrAddress,
        AddressFamily family,
        CancellationToken cancellationToken = default
    )
    {
        CheckArguments(hostNameOrAddress, family);
        if (DotNetRules.Literal(hostNameOrAddress) is { } address)
        {
            return DotNetRules.AddressesOfLiteral(hostNameOrAddress, address, family, _state.Lookups.Lookup);
        }

        return (await GetEntryOfNameAsync(hostNameOrAddress, family, cancellationToken).ConfigureAwait(false)).AddressList;
    }

    /// <inheritdoc cref="GetHostAddresses(string, AddressFamily)"/>
    public IPAddress[] GetHostAddresses(string hostNameOrAddress) =>
        GetHostAddresses(hostNameOrAddress, AddressFamily.Unspecified);

    /// <summary>
    /// Blocks for the look-up that <see cref="GetHostAddressesAsync(string)"/> would await. It needs no thread of the pool to
    /// finish, unless its servers use TLS or HTTPS.
    /// </summary>
    /// <exception cref="SocketException">There are none. The message names the host, the server and the cause.</exception>
    public IPAddress[] GetHostAddresses(string hostNameOrAddress, AddressFamily family)
    {
        CheckArguments(hostNameOrAddress, family);
        if (DotNetRules.Literal(hostNameOrAddress) is { } address)
        {
            return DotNetRules.AddressesOfLiteral(hostNameOrAddress, address, family, _state.Lookups.Lookup);
        }

        var lookup = _state.Lookups.Lookup;
        var request = DotNetRules.RequestFor(hostNameOrAddress, family, lookup);
        return DotNetRules.WithoutLookup(request, lookup) ?? ToEntry(Run(request, CancellationToken.None), request).AddressList;
    }

    /// <inheritdoc cref="GetHostEntryAsync(string, AddressFamily, CancellationToken)"/>
    public Task<IPHostEntry> GetHostEntryAsync(string hostNameOrAddress) =>
        GetHostEntryAsync(hostNameOrAddress, CancellationToken.None);

    /// <inheritdoc cref="GetHostEntryAsync(string, AddressFamily, CancellationToken)"/>
    public Task<IPHostEntry> GetHostEntryAsync(string hostNameOrAddress, CancellationToken cancellationToken) =>
        GetHostEntryAsync(hostNameOrAddress, AddressFamily.Unspecified, cancellationToken);

    /// <summary>
    /// The canonical name and the addresses of a host, as <see cref="System.Net.Dns"/> gives them. An address is first turned
    /// into its name.
    /// </summary>
    /// <exception cref="SocketException">There is no such host. The message names the host, the server and the cause.</exception>
    public async Task<IPHostEntry> GetHostEntryAsync(
        string hostNameOrAddress,
        AddressFamily family,
        CancellationToken cancellationToken = default
    )
    {
        CheckArguments(hostNameOrAddress, family);
        if (DotNetRules.Literal(hostNameOrAddress) is not { } address)
        {
            return await GetEntryOfNameAsync(hostNameOrAddress, family, cancellationToken).ConfigureAwait(false);
        }

        var name = DotNetRules.Require(await ReverseAsync(address, cancellationToken).ConfigureAwait(false)).CanonicalName!;
        try
        {
            return await GetEntryOfNameAsync(name, family, cancellationToken).ConfigureAwait(false);
        }
        catch (SocketException)
        {
            return Entry(name, []);
        }
    }

    /// <summary>The name of an address, with all the addresses of that name.</summary>
    /// <exception cref="SocketException">The address has no name.</exception>
    public Task<IPHostEntry> GetHostEntryAsync(IPAddress address)
    {
        ArgumentNullException.ThrowIfNull(address);
        return GetHostEntryAsync(address.ToString());
    }

    /// <summary>
    /// Opens a TCP connection. Addresses are tried 250 ms apart, families taking turns, and the first to answer wins (RFC 8305).
    /// If cached addresses take no connection, the name is asked anew.
    /// </summary>
    /// <returns>The connected socket, which the caller disposes.</returns>
    /// <exception cref="SocketException">The name has no address, or none took the connection.</exception>
    public async Task<Socket> ConnectAsync(string host, int port, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(host);
        ArgumentOutOfRangeException.ThrowIfNegative(port);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(port, IPEndPoint.MaxPort);
        CheckArguments(host, AddressFamily.Unspecified);
        var dialled = await Connector.ConnectAsync(_state, host, port, null, cancellationToken).ConfigureAwait(false);
        return dialled.Socket;
    }

    /// <summary>
    /// A new handler for <see cref="HttpClient"/> that connects through this resolver, with .NET's default settings.
    /// </summary>
    public HostwalkHttpHandler CreateHttpHandler() => Configure(new());

    /// <summary>
    /// A new handler that has the settings of the given one, and connects through this resolver, to hosts and proxies alike.
    /// The Host header and the certificate check keep the original name. A handler with a <c>ConnectCallback</c> of its own
    /// keeps its way to connect.
    /// </summary>
    /// <param name="handler">
    /// The settings. The result takes its place and owns it. If an option changes answers, it is disposed at once, so that no
    /// request can pass that option by through it.
    /// </param>
    /// <exception cref="InvalidOperationException">
    /// <see cref="ResolverOptions.AllowAddress"/> is set, and the handler has a callback that would hide the address.
    /// </exception>
    public HostwalkHttpHandler Configure(SocketsHttpHandler handler)
    {
        ArgumentNullException.ThrowIfNull(handler);
        var configured = HostwalkHttpHandler.For(handler, _state);
        if (_state.OptionChangingAnswers is not null && handler.ConnectCallback is null)
        {
            handler.Dispose();
        }

        return configured;
    }

    private static IPHostEntry Entry(string name, IPAddress[] addresses) =>
        new()
        {
            HostName = name,
            AddressList = addresses,
            Aliases = [],
        };

    private async Task<IPHostEntry> GetEntryOfNameAsync(string name, AddressFamily family, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var lookup = _state.Lookups.Lookup;
        var request = DotNetRules.RequestFor(name, family, lookup);
        if (DotNetRules.WithoutLookup(request, lookup) is { } addresses)
        {
            return Entry(NameSyntax.WithoutFinalDot(request.Name), addresses);
        }

        return ToEntry(await RunAsync(request, cancellation).ConfigureAwait(false), request);
    }

    private IPHostEntry ToEntry(Resolution resolution, Request request)
    {
        var name = DotNetRules.Require(resolution).CanonicalName!;
        return Entry(name, DotNetRules.AddressesOf(resolution, request, _state.Lookups.Lookup, _state.Context));
    }
}
