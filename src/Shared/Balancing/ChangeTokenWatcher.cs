using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Primitives;

namespace Hostwalk.Balancing;

/// <summary>What a name has now, and a token that fires when it has something else.</summary>
internal sealed record Watched<T>(IReadOnlyList<T> Items, IChangeToken Change);

/// <summary>
/// Watching, for a framework that asks anew whenever a change token fires. It neither throws nor waits long for a name in
/// an outage: the resolver's watch keeps the last answer, and a name that never had one is empty.
/// </summary>
/// <param name="resolver">Watches the names.</param>
/// <param name="stop">Ends every watch.</param>
internal sealed class ChangeTokenWatcher(HostResolver resolver, CancellationToken stop)
{
    private const int AnyPort = 9;

    private static readonly TimeSpan FirstAnswerTimeout = TimeSpan.FromSeconds(3);

    /// <summary>Whether there is anything to watch: an address and <c>localhost</c> stay as they are.</summary>
    public static bool IsName(string host) =>
        Uri.CheckHostName(host) is not (UriHostNameType.IPv4 or UriHostNameType.IPv6)
        && !$".{host.TrimEnd('.')}".EndsWith(".localhost", StringComparison.OrdinalIgnoreCase);

    public Task<Watched<IPAddress>> AddressesAsync(string name, CancellationToken cancellation) =>
        GetAsync(token => resolver.WatchAsync(name, token).Select(now => OfOneFamily(now.Addresses)), cancellation);

    public Task<Watched<DnsSrvRecord>> ServicesAsync(string name, CancellationToken cancellation) =>
        GetAsync(token => resolver.WatchSrvAsync(name, token).Select(now => now.Records), cancellation);

    // A server with both families must not get two shares. IPv4 is the one more often served, and the other is the fallback.
    private static IReadOnlyList<IPAddress> OfOneFamily(IReadOnlyList<IPAddress> addresses)
    {
        var isIPv4 = addresses.ToLookup(address => address.AddressFamily == AddressFamily.InterNetwork);
        if (isIPv4.Count < 2)
        {
            return addresses;
        }

        return [.. isIPv4[HasRouteTo(isIPv4[true].First())]];
    }

    // Connecting a UDP socket sends nothing.
    private static bool HasRouteTo(IPAddress address)
    {
        try
        {
            using var socket = new Socket(address.AddressFamily, SocketType.Dgram, ProtocolType.Udp);
            socket.Connect(address, AnyPort);
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }

    private async Task<Watched<T>> GetAsync<T>(
        Func<CancellationToken, IAsyncEnumerable<IReadOnlyList<T>>> watch,
        CancellationToken cancellation
    )
    {
        var items = await FirstAsync(watch, cancellation).ConfigureAwait(false);
        var known = items.ToHashSet();
        return new(items, new WatchToken(token => watch(token).AnyAsync(now => !known.SetEquals(now), token), stop));
    }

    private async Task<IReadOnlyList<T>> FirstAsync<T>(
        Func<CancellationToken, IAsyncEnumerable<IReadOnlyList<T>>> watch,
        CancellationToken cancellation
    )
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stop);
        timeout.CancelAfter(FirstAnswerTimeout);
        try
        {
            return await watch(timeout.Token).FirstOrDefaultAsync([], timeout.Token).ConfigureAwait(false);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            return [];
        }
    }
}
