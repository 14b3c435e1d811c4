using Hostwalk.Connecting;
using Hostwalk.Names;
using Hostwalk.Sources;

namespace Hostwalk;

// The calls that stand in for System.Net.Dns and for a socket's own connect. Here, unlike in ResolveAsync, failures throw.
public sealed partial class HostResolver
{
    private static readonly TimeSpan ConnectionLifetime = TimeSpan.FromMinutes(2);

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
    /// finish.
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
        cancellationToken.ThrowIfCancellationRequested();
        var cache = _state.Lookups;
        var race = new HappyEyeballs(host, port, cache.Lookup.Filter, _machine.Network, _options.TimeProvider);
        var request = DotNetRules.RequestFor(host, AddressFamily.Unspecified, cache.Lookup);
        var known = IPAddress.TryParse(host, out var address) ? [address] : DotNetRules.WithoutLookup(request, cache.Lookup);
        var connecting = known is null
            ? new Dialer(request, cache, _state.Context).ConnectAsync(race, cancellationToken)
            : race.ConnectAsync(known, null, cancellationToken);
        return await connecting.ConfigureAwait(false);
    }

    /// <summary>
    /// A new handler for <see cref="HttpClient"/> that connects through this resolver. See <see cref="Configure"/>.
    /// </summary>
    public SocketsHttpHandler CreateHttpHandler() => Configure(new());

    /// <summary>
    /// Makes a handler connect through this resolver, to hosts and proxies alike. The Host header and the certificate check
    /// keep the original name. Unless it has a lifetime for pooled connections, it gets one of two minutes, so that DNS changes
    /// are seen.
    /// </summary>
    /// <returns>The same handler.</returns>
    public SocketsHttpHandler Configure(SocketsHttpHandler handler)
    {
        ArgumentNullException.ThrowIfNull(handler);
        handler.ConnectCallback = OpenStreamAsync;
        if (handler.PooledConnectionLifetime == Timeout.InfiniteTimeSpan)
        {
            handler.PooledConnectionLifetime = ConnectionLifetime;
        }

        return handler;
    }

    private async ValueTask<Stream> OpenStreamAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
    {
        try
        {
            var socket = await ConnectAsync(context.DnsEndPoint.Host, context.DnsEndPoint.Port, cancellation)
                .ConfigureAwait(false);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch (SocketException exception) when (_state.IsDisposed)
        {
            // As for a request that comes a moment later, so that a caller can fall back on the system for both.
            throw new ObjectDisposedException("The resolver was disposed while it was connecting.", exception);
        }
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
