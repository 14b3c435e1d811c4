using System.Net.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Hostwalk.Extensions;

/// <summary>
/// Stands before a client's primary handler, and makes that connect through Hostwalk as late as can be: at the first request.
/// Until then a library such as gRPC can still make the handler its own, and a logger can use the client without a cycle.
/// </summary>
internal sealed class AdoptingHandler(string? client, HttpMessageHandler primary, IServiceProvider services) : DelegatingHandler
{
    // Clients may share a primary handler, and one must not start it while another is half way through changing it.
    private static readonly Lock Adopting = new();

    private volatile bool _hasTried;

    public void Adopt()
    {
        if (_hasTried)
        {
            return;
        }

        try
        {
            if (TryAdopt(services.GetRequiredService<HostResolver>()) is { } obstacle)
            {
                ResolverLog.LeftOut(services.GetRequiredService<ILogger<HostResolver>>(), client, obstacle);
            }
        }
        catch (ObjectDisposedException)
        {
            // The host is shutting down, and the client works on as it would without Hostwalk.
        }
    }

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Adopt();
        return base.SendAsync(request, cancellationToken);
    }

    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Adopt();
        return base.Send(request, cancellationToken);
    }

    // The container disposes the resolver before the last flush of a telemetry exporter, say.
    private static async ValueTask<Stream> ConnectAsync(
        Func<SocketsHttpConnectionContext, CancellationToken, ValueTask<Stream>> throughHostwalk,
        SocketsHttpConnectionContext context,
        CancellationToken cancellation
    )
    {
        try
        {
            return await throughHostwalk(context, cancellation).ConfigureAwait(false);
        }
        catch (ObjectDisposedException)
        {
            return await ConnectPlainlyAsync(context, cancellation).ConfigureAwait(false);
        }
    }

    private static async Task<Stream> ConnectPlainlyAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            await socket.ConnectAsync(context.DnsEndPoint, cancellation).ConfigureAwait(false);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>Returns what stood in the way, if that is worth a warning.</summary>
    private string? TryAdopt(HostResolver resolver)
    {
        lock (Adopting)
        {
            var obstacle = _hasTried ? null : Change(resolver);
            _hasTried = true;
            return obstacle;
        }
    }

    private string? Change(HostResolver resolver)
    {
        if (primary is not SocketsHttpHandler handler)
        {
            return $"its primary handler is a {primary.GetType().Name}, not a SocketsHttpHandler";
        }

        // Another's callback may lead to a Unix socket, a tunnel or a balancer.
        if (handler.ConnectCallback is not null)
        {
            return null;
        }

        try
        {
            var throughHostwalk = resolver.Configure(handler).ConnectCallback!;
            handler.ConnectCallback = (context, cancellation) => ConnectAsync(throughHostwalk, context, cancellation);
            return null;
        }
        catch (InvalidOperationException)
        {
            return "its primary handler is shared with a client that has already used it";
        }
    }
}
