using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>Opens the sockets of HTTP connections through one resolver. Any thread may call it.</summary>
internal sealed class HttpDialer(ResolverState state)
{
    // How long one server of a service may take to connect while another is left to try.
    private static readonly TimeSpan ServiceAttemptTimeout = TimeSpan.FromSeconds(2);

    /// <summary>Whether a connection is to a proxy, and not to the host of its request.</summary>
    public static bool IsToProxy(SocketsHttpConnectionContext context) =>
        (context.InitialRequestMessage.Method == HttpMethod.Connect && context.InitialRequestMessage.Headers.Protocol is null)
        || context.InitialRequestMessage.RequestUri is not { } uri
        || context.DnsEndPoint.Port != uri.Port
        || !context.DnsEndPoint.Host.Trim('[', ']').Equals(uri.IdnHost, StringComparison.OrdinalIgnoreCase);

    /// <param name="pool">The pool that asks; null for a handler that keeps its own connections.</param>
    /// <param name="names">Follows the connections that go by name; null if nothing does.</param>
    /// <param name="context">What .NET wants a connection to.</param>
    /// <param name="cancellation">Stops the look-up and every attempt.</param>
    public async ValueTask<Stream> ConnectAsync(
        ConnectionPool? pool,
        NamePools? names,
        SocketsHttpConnectionContext context,
        CancellationToken cancellation
    )
    {
        var target = context.DnsEndPoint;
        var isToProxy = IsToProxy(context);
        if (isToProxy && state.Options.AllowAddress is not null)
        {
            throw new InvalidOperationException(
                $"AllowAddress cannot be enforced: the proxy {target.Host} would resolve the name itself. "
                    + "Filter at the proxy, or give this client a handler with UseProxy = false."
            );
        }

        try
        {
            if (pool?.Server is { } server && !isToProxy && server.Destination.IsFor(target.Host, target.Port))
            {
                var destination = Destination.Of(context.InitialRequestMessage) ?? server.Destination;
                return await ConnectToServerAsync(server, destination, cancellation).ConfigureAwait(false);
            }

            var dialled = await Connector.ConnectAsync(state, target.Host, target.Port, null, cancellation).ConfigureAwait(false);
            return names?.Track(target.Host, dialled, pool!, isToProxy) ?? new NetworkStream(dialled.Socket, ownsSocket: true);
        }
        catch (Exception exception) when (exception is SocketException or ObjectDisposedException && state.IsDisposed)
        {
            // A container disposes the resolver before the last flush of a telemetry exporter, say.
            if (state.OptionChangingAnswers is { } option)
            {
                throw new InvalidOperationException($"{option} cannot be followed: the resolver was disposed.");
            }

            var socket = await state.Machine.Network.ConnectBySystemAsync(target, cancellation).ConfigureAwait(false);
            return new NetworkStream(socket, ownsSocket: true);
        }
    }

    // If the chosen server takes no connection, the name's other addresses are tried, and then a service's other records.
    private async Task<Stream> ConnectToServerAsync(ServerPool pool, Destination destination, CancellationToken cancellation)
    {
        var set = destination.Servers.Current;
        var wanted = pool.Endpoint ?? destination.Choose(set);
        var others = set.Records.InOrderToTry().Select(record => new Attempt(record.Target, record.Port, null));
        Attempt[] attempts = [new(wanted?.Host ?? destination.Host, wanted?.Port ?? 0, wanted?.Address), .. others];
        foreach (var attempt in attempts[..^1])
        {
            using var timeout = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            timeout.CancelAfter(ServiceAttemptTimeout);
            try
            {
                return await TryAsync(attempt, timeout.Token).ConfigureAwait(false);
            }
            catch (Exception exception)
                when (exception is SocketException or OperationCanceledException && !cancellation.IsCancellationRequested)
            {
                destination.Servers.Doubt();
            }
        }

        return await TryAsync(attempts[^1], cancellation).ConfigureAwait(false);

        async Task<Stream> TryAsync(Attempt attempt, CancellationToken stop)
        {
            var port = attempt.Port == 0 ? destination.Port : attempt.Port;
            var dialled = await Connector.ConnectAsync(state, attempt.Host, port, attempt.Address, stop).ConfigureAwait(false);
            return pool.Track(dialled.Socket, new(dialled.Address, attempt.Port), wanted, set);
        }
    }

    /// <param name="Host">The name to connect to.</param>
    /// <param name="Port">As <see cref="Endpoint.Port"/>.</param>
    /// <param name="Address">An address of the name to try first.</param>
    private sealed record Attempt(string Host, int Port, IPAddress? Address);
}
