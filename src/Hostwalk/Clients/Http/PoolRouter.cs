using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>
/// Sends each request to the pool that it belongs in, after any check that it must wait for. Any thread may call it.
/// </summary>
internal sealed class PoolRouter : IDisposable
{
    private readonly PoolFactory _factory;
    private readonly NamePools? _names;
    private readonly BalancedPools _balanced;

    /// <param name="model">The program's handler, whose settings are read once.</param>
    /// <param name="createBlank">Makes a handler to copy the settings to.</param>
    /// <param name="state">The resolver.</param>
    public PoolRouter(SocketsHttpHandler model, Func<SocketsHttpHandler> createBlank, ResolverState state)
    {
        var dialer = new HttpDialer(state);
        _factory = new(model, createBlank, (pool, context, stop) => dialer.ConnectAsync(pool, _names, context, stop));
        _names = state.Options.RetireMovedConnections ? new(_factory, state) : null;
        _balanced = new(_factory, state.Context.Clock);
    }

    /// <summary>The settings of every pool.</summary>
    public SocketsHttpHandler Settings => _factory.Settings;

    public async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellation)
    {
        var uri = request.RequestUri!;
        var destination = DestinationOf(request);
        await Poll(uri, destination).WaitAsync(cancellation).ConfigureAwait(false);
        var pool = PoolFor(uri, destination);
        var response = await pool.SendAsync(request, cancellation).ConfigureAwait(false);
        NoticeRedirect(uri, request, pool);
        return response;
    }

    public HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellation)
    {
        var uri = request.RequestUri!;
        var destination = DestinationOf(request);

        // The check bounds its own wait with a timer, but that needs a pool thread, and the callers of Send may hold them all.
        Poll(uri, destination).Wait(EndpointTracker.LongestWait, cancellation);
        var pool = PoolFor(uri, destination);
        var response = pool.Send(request, cancellation);
        NoticeRedirect(uri, request, pool);
        return response;
    }

    public void Dispose() => _factory.Dispose();

    // A proxy resolves the name itself, so nothing is asked for a request that it takes.
    private Destination? DestinationOf(HttpRequestMessage request) =>
        Destination.Of(request) is { } destination && !RequestRules.IsProxied(Settings, request.RequestUri!) ? destination : null;

    private Task Poll(Uri uri, Destination? destination) =>
        destination?.Servers.Poll() ?? _names?.Poll(uri.IdnHost) ?? Task.CompletedTask;

    private ConnectionPool PoolFor(Uri uri, Destination? destination) =>
        (destination is null ? null : _balanced.PoolFor(destination)) ?? _names?.PoolFor(uri.IdnHost) ?? _factory.First;

    // .NET follows a redirect by giving the request another URL.
    private void NoticeRedirect(Uri first, HttpRequestMessage request, ConnectionPool pool)
    {
        if (request.RequestUri is { } last && !ReferenceEquals(first, last))
        {
            _names?.OnRedirected(first.IdnHost, last.IdnHost, pool);
        }
    }
}
