using System.Collections.Concurrent;
using Hostwalk.Connecting;
using Hostwalk.Names;
using Hostwalk.State;

namespace Hostwalk.Http;

/// <summary>A balancer's choice of where a request is to go, while its URL keeps the name.</summary>
/// <param name="Host">The URL's host, in ASCII.</param>
/// <param name="Port">The URL's port.</param>
/// <param name="EndPoint">The choice.</param>
/// <param name="Service">The name of the SRV records that the choice may be from; null if it is an address of the host.</param>
internal sealed record Pin(string Host, int Port, IPEndPoint EndPoint, string? Service = null)
{
    public static HttpRequestOptionsKey<Pin?> Key { get; } = new("Hostwalk.Pin");

    public bool IsFor(string host, int port) => Port == port && Host.Equals(host, StringComparison.OrdinalIgnoreCase);
}

/// <summary>
/// Sends a request with a <see cref="Pin"/> on connections to that address. .NET pools connections by name alone, so each pin has
/// a copy of the handler. Cookies, credentials, certificates, redirects and proxies all see the name. Any thread may call it.
/// </summary>
/// <param name="primary">Takes the other requests, and is the model of the copies.</param>
/// <param name="connector">The resolver's connector.</param>
/// <param name="state">The resolver.</param>
internal sealed class PinningHandler(SocketsHttpHandler primary, HttpConnector connector, ResolverState state)
    : DelegatingHandler(primary)
{
    private const int UnusedMilliseconds = 300_000;

    // How long one server of a service may take to connect while another is left to try.
    private static readonly TimeSpan ServiceAttemptTimeout = TimeSpan.FromSeconds(2);

    // A service's records only name the servers to fall back on, so a connection does not wait long for them.
    private static readonly TimeSpan RecordsTimeout = TimeSpan.FromMilliseconds(250);

    // Made before the first request, so that all share one cookie container.
    private readonly SocketsHttpHandler _model = primary.Copy();
    private readonly ConcurrentDictionary<Pin, Pool> _pools = new();
    private long _nextSweep;

    /// <summary>Whether the pins come from another resolver, whose addresses count only if this one has them too.</summary>
    public bool ChecksPins { get; init; }

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken) =>
        InvokerFor(request)?.SendAsync(request, cancellationToken) ?? base.SendAsync(request, cancellationToken);

    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellationToken) =>
        InvokerFor(request)?.Send(request, cancellationToken) ?? base.Send(request, cancellationToken);

    protected override void Dispose(bool disposing)
    {
        foreach (var pool in _pools.Values)
        {
            pool.Dispose();
        }

        _model.Dispose();
        base.Dispose(disposing);
    }

    // A handler above may have sent the request elsewhere since it was pinned.
    private Pool? InvokerFor(HttpRequestMessage request)
    {
        request.Options.TryGetValue(Pin.Key, out var pin);
        if (pin is null || request.RequestUri is not { } uri || !pin.IsFor(uri.IdnHost, uri.Port))
        {
            return null;
        }

        var now = Environment.TickCount64;
        var pool = _pools.GetOrAdd(pin, static (pin, self) => self.NewPool(pin), this);
        pool.UsedAt = now;
        if (now >= _nextSweep)
        {
            _nextSweep = now + UnusedMilliseconds;
            ForgetUnused(now);
        }

        return pool;
    }

    // They are not disposed, as a long request may still be under way. Their connections end with the idle timeout.
    private void ForgetUnused(long now)
    {
        foreach (var entry in _pools.Where(entry => now - entry.Value.UsedAt > UnusedMilliseconds))
        {
            _pools.TryRemove(entry);
        }
    }

    private Pool NewPool(Pin pin) =>
        new(
            connector.Attach(
                _model.Copy(),
                outlivesResolver: true,
                pin,
                (target, cancellation) => DialAsync(pin, target, cancellation)
            )
        );

    // A redirect or a proxy has another target than the pin's.
    private async Task<Socket> DialAsync(Pin pin, DnsEndPoint target, CancellationToken cancellation)
    {
        var isPinned = pin.IsFor(target.Host, target.Port);
        if (isPinned && pin.Service is { } service)
        {
            var found = await RecordsOfAsync(service, cancellation).ConfigureAwait(false);
            if (found is { HasAnswer: true } || pin.EndPoint.Port != pin.Port)
            {
                var servers = found?.Records.OfType<DnsSrvRecord>() ?? [];
                return await DialServiceAsync(pin, servers, cancellation).ConfigureAwait(false);
            }
        }

        if (isPinned && ChecksPins)
        {
            var request = DotNetRules.RequestFor(target.Host, AddressFamily.Unspecified, state.Lookups.Lookup);
            var own = await state.Lookups.ResolveAsync(request, cancellation).ConfigureAwait(false);
            isPinned = own.Addresses.Contains(pin.EndPoint.Address);
        }

        var preferred = isPinned ? pin.EndPoint.Address : null;
        return await Connector.ConnectAsync(state, target.Host, target.Port, preferred, cancellation).ConfigureAwait(false);
    }

    private async Task<Resolution?> RecordsOfAsync(string service, CancellationToken cancellation)
    {
        var lookup = state.Lookups.ResolveAsync(Request.ForRecords(service, DnsRecordType.Srv), CancellationToken.None).AsTask();
        Task waiting = lookup.WaitAsync(RecordsTimeout, cancellation);
        await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return lookup.IsCompletedSuccessfully ? lookup.Result : null;
    }

    private async Task<Socket> DialServiceAsync(Pin pin, IEnumerable<DnsSrvRecord> servers, CancellationToken cancellation)
    {
        DnsEndPoint[] targets =
        [
            new($"{pin.EndPoint.Address}", pin.EndPoint.Port),
            .. servers
                .Where(server => server.Target != ".")
                .InOrderToTry()
                .Select(server => new DnsEndPoint(server.FullTarget, server.Port)),
        ];
        foreach (var target in targets[..^1])
        {
            using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            timeout.CancelAfter(ServiceAttemptTimeout);
            try
            {
                return await Connector.ConnectAsync(state, target.Host, target.Port, null, timeout.Token).ConfigureAwait(false);
            }
            catch (Exception exception)
                when (exception is SocketException or OperationCanceledException && !cancellation.IsCancellationRequested)
            {
                state.WakeWatches(pin.Service);
            }
        }

        return await Connector.ConnectAsync(state, targets[^1].Host, targets[^1].Port, null, cancellation).ConfigureAwait(false);
    }

    // An HttpMessageInvoker would count each request in the telemetry a second time.
    private sealed class Pool(SocketsHttpHandler handler) : DelegatingHandler(handler)
    {
        public long UsedAt { get; set; } = Environment.TickCount64;

        public new Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellation) =>
            base.SendAsync(request, cancellation);

        public new HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellation) =>
            base.Send(request, cancellation);
    }
}
