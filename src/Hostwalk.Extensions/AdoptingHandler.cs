using System.Net;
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

    private volatile Adoption? _adoption;

    /// <summary>Whether requests may carry a <see cref="Pin"/>. Set it before the first.</summary>
    public bool TakesPins { get; set; }

    /// <summary>Whether the client connects through Hostwalk.</summary>
    public bool Adopt() => (_adoption ?? AdoptOnce()).Obstacle is null;

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Prepare(request);
        return base.SendAsync(request, cancellationToken);
    }

    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Prepare(request);
        return base.Send(request, cancellationToken);
    }

    private static bool IsOfGrpc(HttpMessageHandler handler) =>
        handler is SocketsHttpHandler { ConnectCallback.Target: { } target }
        && target.GetType().Namespace?.StartsWith("Grpc.", StringComparison.Ordinal) == true;

    private void Prepare(HttpRequestMessage request)
    {
        var adoption = _adoption ?? AdoptOnce();
        if (!adoption.HasPolicy)
        {
            return;
        }

        if (adoption.Obstacle is not null)
        {
            throw new HttpRequestException(
                $"AllowAddress cannot be enforced on the HTTP client \"{client}\": {adoption.Obstacle}."
            );
        }

        // HTTP/3 opens its connections without the callback, and so without the policy.
        if (request.Version.Major >= 3 && request.VersionPolicy != HttpVersionPolicy.RequestVersionOrLower)
        {
            throw new HttpRequestException("AllowAddress cannot be enforced on HTTP/3.");
        }

        if (request.Version.Major >= 3 || request.VersionPolicy == HttpVersionPolicy.RequestVersionOrHigher)
        {
            var isSecure = request.RequestUri?.Scheme is "https" or "wss";
            var needsHttp2 = request.Version.Major == 2;
            request.Version = isSecure || needsHttp2 ? HttpVersion.Version20 : HttpVersion.Version11;
            request.VersionPolicy = needsHttp2 ? HttpVersionPolicy.RequestVersionExact : HttpVersionPolicy.RequestVersionOrLower;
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

        if (HttpConnector.ObstacleIn(primary, resolver.State.Options) is { } obstacle)
        {
            return obstacle;
        }

        // A callback here means that the program has chosen a resolver itself, or that another client has adopted the handler.
        var needsOwnHandler = hasOwnOptions || resolver.State.Options.AllowAddress is not null;
        if (primary.ConnectCallback is not null && !needsOwnHandler && !TakesPins)
        {
            return null;
        }

        try
        {
            // A client's own options must not reach another client through a shared handler.
            var isCopied = needsOwnHandler || primary.ConnectCallback is not null;
            var own = resolver.Http.Attach(isCopied ? primary.Copy() : primary, outlivesResolver: true);
            if (TakesPins || isCopied)
            {
                last.InnerHandler = TakesPins ? new PinningHandler(own, resolver.Http, resolver.State) : own;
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
