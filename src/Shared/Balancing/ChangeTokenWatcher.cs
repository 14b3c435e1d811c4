using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Primitives;

namespace Hostwalk.Balancing;

/// <summary>What a name has now, and a token that fires when it has something else.</summary>
internal sealed record Sight<T>(IReadOnlyList<T> Items, IChangeToken Change);

/// <summary>
/// Watching, for a framework that asks anew whenever a change token fires. It neither throws nor waits long for a name in
/// trouble: that keeps what it had, or has nothing yet.
/// </summary>
/// <param name="resolver">Watches the names.</param>
/// <param name="stop">Ends every watch.</param>
internal sealed class ChangeTokenWatcher(HostResolver resolver, CancellationToken stop)
{
    private const int AnyPort = 9;

    private static readonly TimeSpan WaitForNew = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan WaitForKnown = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Bridge = TimeSpan.FromSeconds(3);

    private readonly ConcurrentDictionary<string, IReadOnlyList<IPAddress>> _addresses = new();
    private readonly ConcurrentDictionary<string, IReadOnlyList<DnsSrvRecord>> _services = new();

    /// <summary>Whether there is anything to watch: an address and <c>localhost</c> stay as they are.</summary>
    public static bool IsName(string host) =>
        Uri.CheckHostName(host) is not (UriHostNameType.IPv4 or UriHostNameType.IPv6)
        && !$".{host.TrimEnd('.')}".EndsWith(".localhost", StringComparison.OrdinalIgnoreCase);

    public Task<Sight<IPAddress>> AddressesAsync(string name, CancellationToken cancellation) =>
        LookAsync(
            name,
            _addresses,
            token => from now in resolver.WatchAsync(name, token) where IsAnswer(now.Status) select OfOneFamily(now.Addresses),
            cancellation
        );

    public Task<Sight<DnsSrvRecord>> ServicesAsync(string name, CancellationToken cancellation) =>
        LookAsync(
            name,
            _services,
            token => from now in resolver.WatchSrvAsync(name, token) where IsAnswer(now.Status) select now.Records,
            cancellation
        );

    private static bool IsAnswer(ResolutionStatus status) => status is not (ResolutionStatus.TryAgain or ResolutionStatus.Failed);

    // A request that is sent to an address cannot fall back on the other family, and IPv4 is the one more often served.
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

    // A watch ends with its last watcher, and a new one would ask at once. So one stays on while a token is replaced.
    private async Task BridgeAsync<T>(Func<CancellationToken, IAsyncEnumerable<T>> watch)
    {
        using var span = CancellationTokenSource.CreateLinkedTokenSource(stop);
        span.CancelAfter(Bridge);
        Task watching = watch(span.Token).CountAsync(span.Token).AsTask();
        await watching.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task<Sight<T>> LookAsync<T>(
        string name,
        ConcurrentDictionary<string, IReadOnlyList<T>> known,
        Func<CancellationToken, IAsyncEnumerable<IReadOnlyList<T>>> watch,
        CancellationToken cancellation
    )
    {
        _ = BridgeAsync(watch);
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stop);
        patience.CancelAfter(known.ContainsKey(name) ? WaitForKnown : WaitForNew);
        try
        {
            known[name] = await watch(patience.Token).FirstOrDefaultAsync([], patience.Token).ConfigureAwait(false);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            known.TryAdd(name, []);
        }

        var items = known[name];
        var change = new WatchToken(
            async (fire, token) =>
            {
                await foreach (var now in watch(token).ConfigureAwait(false))
                {
                    known[name] = now;
                    if (!now.ToHashSet().SetEquals(items))
                    {
                        _ = BridgeAsync(watch);
                        fire();
                    }
                }
            },
            stop
        );
        return new(items, change);
    }
}
