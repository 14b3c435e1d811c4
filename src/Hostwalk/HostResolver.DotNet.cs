using Hostwalk.Connecting;
using Hostwalk.Names;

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
    /// The addresses of a host, as <see cref="System.Net.Dns"/> gives them. <c>localhost</c> and names under it are always
    /// loopback.
    /// </summary>
    /// <exception cref="SocketException">There are none. The message names the host, the server and the cause.</exception>
    public async Task<IPAddress[]> GetHostAddressesAsync(
        string hostNameOrAddress,
        AddressFamily family,
        CancellationToken cancellationToken = default
    )
    {
        CheckArguments(hostNameOrAddress, family);
        return DotNetRules.Literal(hostNameOrAddress) is { } address
            ? address.Fits(family)
                ? [address]
                : []
            : (await GetEntryOfNameAsync(hostNameOrAddress, family, cancellationToken).ConfigureAwait(false)).AddressList;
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
            return new()
            {
                HostName = name,
                AddressList = [],
                Aliases = [],
            };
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
    /// </summary>
    /// <returns>The connected socket, which the caller disposes.</returns>
    /// <exception cref="SocketException">The name has no address, or none took the connection.</exception>
    public async Task<Socket> ConnectAsync(string host, int port, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(host);
        ArgumentOutOfRangeException.ThrowIfNegative(port);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(port, IPEndPoint.MaxPort);
        var addresses = IPAddress.TryParse(host, out var address)
            ? [address]
            : await GetHostAddressesAsync(host, cancellationToken).ConfigureAwait(false);
        return await HappyEyeballs
            .ConnectAsync(host, addresses, port, _machine.Network, _options.TimeProvider, cancellationToken)
            .ConfigureAwait(false);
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
        handler.ConnectCallback = async (context, cancellation) =>
            new NetworkStream(
                await ConnectAsync(context.DnsEndPoint.Host, context.DnsEndPoint.Port, cancellation).ConfigureAwait(false),
                ownsSocket: true
            );
        if (handler.PooledConnectionLifetime == Timeout.InfiniteTimeSpan)
        {
            handler.PooledConnectionLifetime = ConnectionLifetime;
        }

        return handler;
    }

    private async Task<IPHostEntry> GetEntryOfNameAsync(string name, AddressFamily family, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var ownName = _state.Cache.Lookup.Snapshot.HostName.Value;
        name =
            name.Length == 0 ? ownName
            : Idna.TryToAscii(name, out var ascii, out _) ? ascii
            : name;
        if (DotNetRules.Loopback(name, family) is { } loopback)
        {
            return new()
            {
                HostName = NameSyntax.WithoutFinalDot(name),
                AddressList = loopback,
                Aliases = [],
            };
        }

        // For this host's own name, .NET adds the addresses of its interfaces, and those of loopback only if it has no others.
        var resolution = DotNetRules.Require(await ResolveAsync(name, family, cancellation).ConfigureAwait(false));
        var own = name.Equals(ownName, StringComparison.OrdinalIgnoreCase)
            ? _machine.Network.LocalAddresses().Select(local => local.Address).ToArray()
            : [];
        var added = own.Where(address =>
            address.Fits(family)
            && (
                !IPAddress.IsLoopback(address)
                || own.All(other => IPAddress.IsLoopback(other) || !other.Fits(address.AddressFamily))
            )
        );
        return new()
        {
            HostName = resolution.CanonicalName!,
            AddressList = own is [] ? [.. resolution.Addresses] : [.. resolution.Addresses.Union(added)],
            Aliases = [],
        };
    }
}
