using System.Net.Sockets;
using Hostwalk.Http;

namespace Hostwalk.Extensions;

/// <summary>
/// Stands among a client's handlers, and makes its primary handler connect through Hostwalk as late as can be: at the first
/// request. By then every filter has had its say, a library such as gRPC has made the handler its own, and a logger can use the
/// client without a cycle. Any thread may call it.
/// </summary>
internal sealed class AdoptingHandler(string? client, ClientResolvers resolvers) : DelegatingHandler
{
    // Clients may share a primary handler, and one must not start it while another is half way through changing it.
    private static readonly Lock Adopting = new();

    // gRPC sets it on the request of a call that is to wait for its server.
    private static readonly HttpRequestOptionsKey<bool> WaitForReady = new("WaitForReady");
    private static readonly TimeSpan ReconnectDelay = TimeSpan.FromSeconds(1);

    private volatile Adoption? _adoption;
    private bool _carriesGrpc;

    /// <summary>Whether requests may carry a <see cref="Pin"/>. Set it before the first.</summary>
    public bool TakesPins { get; set; }

    /// <summary>Whether the client connects through Hostwalk.</summary>
    public bool Adopt() => (_adoption ?? AdoptOnce()).Obstacle is null;

    /// <summary>Call just before a gRPC channel is made on this client.</summary>
    /// <exception cref="InvalidOperationException">The channel would connect where the policy cannot see it.</exception>
    public void PrepareForChannel(bool isBalanced)
    {
        if (!isBalanced)
        {
            _carriesGrpc = Adopt();
        }
        else if (resolvers.For(client).State.Options.AllowAddress is not null)
        {
            throw new InvalidOperationException(
                $"AllowAddress cannot be enforced on the gRPC client \"{client}\": a channel that balances makes its own "
                    + "connections. Give it an http or https address, and no load balancing."
            );
        }
    }

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Prepare();
        var waits = _carriesGrpc && request.Options.TryGetValue(WaitForReady, out var isSet) && isSet;
        return waits ? SendWhenReadyAsync(request, cancellationToken) : base.SendAsync(request, cancellationToken);
    }

    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Prepare();
        return base.Send(request, cancellationToken);
    }

    private static bool IsOfGrpc(HttpMessageHandler handler) =>
        handler is SocketsHttpHandler { ConnectCallback.Target: { } target }
        && target.GetType().Namespace?.StartsWith("Grpc.", StringComparison.Ordinal) == true;

    private static bool IsNotReady(HttpRequestException failure) =>
        failure.HttpRequestError is HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError
        && failure.InnerException is SocketException { SocketErrorCode: not SocketError.AccessDenied };

    // A channel waits only for connections that it makes itself. Nothing has been sent when one cannot be made.
    private async Task<HttpResponseMessage> SendWhenReadyAsync(HttpRequestMessage request, CancellationToken cancellation)
    {
        while (true)
        {
            try
            {
                return await base.SendAsync(request, cancellation).ConfigureAwait(false);
            }
            catch (HttpRequestException failure) when (IsNotReady(failure))
            {
                await Task.Delay(ReconnectDelay, cancellation).ConfigureAwait(false);
            }
        }
    }

    private void Prepare()
    {
        var adoption = _adoption ?? AdoptOnce();
        if (adoption is { HasPolicy: true, Obstacle: not null })
        {
            throw new HttpRequestException(
                $"AllowAddress cannot be enforced on the HTTP client \"{client}\": {adoption.Obstacle}."
            );
        }
    }

    private Adoption AdoptOnce()
    {
        HostResolver resolver;
        try
        {
            resolver = resolvers.For(client);
        }
        catch (ObjectDisposedException)
        {
            // The host is shutting down. Without a policy, the client works on as it would without Hostwalk.
            return new("the resolver is disposed", resolvers.OptionsFor(client).AllowAddress is not null);
        }

        DelegatingHandler last = this;
        while (last.InnerHandler is DelegatingHandler inner and not PinningHandler)
        {
            last = inner;
        }

        lock (Adopting)
        {
            _adoption ??= new(Change(last, resolver, resolvers.HasOwn(client)), resolver.State.Options.AllowAddress is not null);
        }

        var isServedByGrpcResolver = IsOfGrpc(last.InnerHandler!) && resolvers.ServesGrpc;
        if (_adoption.Obstacle is { } obstacle && !isServedByGrpcResolver)
        {
            resolvers.WarnOnce(client, obstacle);
        }

        return _adoption;
    }

    /// <summary>Returns what stood in the way, with its remedy.</summary>
    private string? Change(DelegatingHandler last, HostResolver resolver, bool hasOwnOptions)
    {
        if (last.InnerHandler is not SocketsHttpHandler primary)
        {
            return $"its primary handler is a {last.InnerHandler!.GetType().Name}. Use a SocketsHttpHandler";
        }

        if (IsOfGrpc(primary))
        {
            return "its gRPC channel makes its own connections. Give it a dns:/// address, and call AddHostwalkGrpcResolver()";
        }

        // The program has chosen a resolver itself, or another client has adopted the handler.
        var needsOwnHandler = hasOwnOptions || resolver.State.Options.AllowAddress is not null;
        if (HttpConnector.IsAttached(primary) && !needsOwnHandler && !TakesPins)
        {
            return null;
        }

        if (resolver.Http.ObstacleIn(primary) is { } obstacle)
        {
            return obstacle;
        }

        try
        {
            // A client's own options must not reach another client through a shared handler.
            var isCopied = needsOwnHandler || primary.ConnectCallback is not null;
            var own = resolver.Http.Attach(isCopied ? primary.Copy() : primary, outlivesResolver: true);
            if (TakesPins || isCopied)
            {
                last.InnerHandler = TakesPins
                    ? new PinningHandler(own, resolver.Http, resolver.State) { ChecksPins = hasOwnOptions }
                    : own;
            }

            return null;
        }
        catch (InvalidOperationException)
        {
            return "its primary handler is shared with a client that has already used it. Give each client its own";
        }
    }

    private sealed record Adoption(string? Obstacle, bool HasPolicy);
}

/// <summary>Is among the services if Hostwalk resolves for gRPC's channels.</summary>
internal sealed class GrpcResolverMarker;
