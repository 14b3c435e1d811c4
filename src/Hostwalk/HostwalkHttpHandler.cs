using Hostwalk.Clients;
using Hostwalk.Resolving;

namespace Hostwalk;

/// <summary>
/// An HTTP handler that connects through a <see cref="HostResolver"/>, and takes its requests away from connections whose name
/// has moved. It has the settings of the handler that it was made from, and reads or changes no byte of a request or response.
/// </summary>
/// <example>
/// <code>using var http = new HttpClient(resolver.Configure(new SocketsHttpHandler { UseCookies = false }));</code>
/// </example>
public sealed class HostwalkHttpHandler : HttpMessageHandler
{
    private readonly ConnectionPool _original;
    private readonly SocketsHttpHandler _model;
    private readonly Lazy<PoolRouter?> _router;
    private volatile bool _isDisposed;

    /// <param name="state">The resolver.</param>
    /// <param name="original">The program's handler, which is disposed with this one.</param>
    /// <param name="model">The handler that has its settings: itself, or the one inside it.</param>
    /// <param name="createRouter">
    /// Makes the pools at the first request, or gives null if the original is to take the requests.
    /// </param>
    private HostwalkHttpHandler(
        ResolverState state,
        HttpMessageHandler original,
        SocketsHttpHandler model,
        Func<PoolRouter?> createRouter
    )
    {
        State = state;
        _original = new(original);
        _model = model;
        _router = new(createRouter);
    }

    internal ResolverState State { get; }

    /// <summary>Whether it heeds the <see cref="Destination"/> of a request, which takes pools of its own.</summary>
    internal bool CanBalance => _router.Value is not null;

    private SocketsHttpHandler Settings => _router.Value?.Settings ?? _model;

    /// <summary>A handler with the settings that another has at the first request. One with a callback is passed by.</summary>
    /// <exception cref="InvalidOperationException">There is a policy, which that callback would escape.</exception>
    internal static HostwalkHttpHandler For(SocketsHttpHandler model, ResolverState state)
    {
        RefuseCallbackUnderPolicy(model, state);
        return new(state, model, model, () =>
        {
            RefuseCallbackUnderPolicy(model, state);
            return model.ConnectCallback is null ? new(model, static () => new(), state) : null;
        });
    }

    /// <summary>A handler that does what an <see cref="HttpClientHandler"/> does; null if that cannot be had.</summary>
    internal static HostwalkHttpHandler? For(HttpClientHandler original, ResolverState state)
    {
        if (HandlerCopy.InnerOf(original) is not { ConnectCallback: null } model)
        {
            return null;
        }

        if (original.GetType() == typeof(HttpClientHandler))
        {
            return new(state, original, model, () => new(model, () => HandlerCopy.BlankLike(original), state));
        }

        // The overrides of a derived class must still run, and they can only call the handler inside it. So that one makes the
        // connections, and there is no other pool to move to.
        var dialer = new HttpDialer(state);
        try
        {
            model.ConnectCallback = (context, cancellation) => dialer.ConnectAsync(null, null, context, cancellation);
            return new(state, original, model, static () => null);
        }
        catch (InvalidOperationException)
        {
            return null;
        }
    }

    /// <summary>Reads the settings now, and not at the first request.</summary>
    internal HostwalkHttpHandler Started()
    {
        _ = _router.Value;
        return this;
    }

    /// <summary>Whether a request for this URL would go to a proxy.</summary>
    internal bool IsProxied(Uri uri) => RequestRules.IsProxied(Settings, uri);

    /// <inheritdoc/>
    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        try
        {
            return RouterFor(request, mayUseHttp3: true)?.SendAsync(request, cancellationToken)
                ?? _original.SendAsync(request, cancellationToken);
        }
        catch (HttpRequestException refusal)
        {
            return Task.FromException<HttpResponseMessage>(refusal);
        }
    }

    /// <inheritdoc/>
    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellationToken) =>
        RouterFor(request, mayUseHttp3: false)?.Send(request, cancellationToken) ?? _original.Send(request, cancellationToken);

    /// <inheritdoc/>
    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            _isDisposed = true;
            _original.Dispose();
            if (_router.IsValueCreated)
            {
                _router.Value?.Dispose();
            }
        }

        base.Dispose(disposing);
    }

    private static void RefuseCallbackUnderPolicy(SocketsHttpHandler model, ResolverState state)
    {
        if (model.ConnectCallback is not null && state.Options.AllowAddress is not null)
        {
            throw new InvalidOperationException(
                "AllowAddress cannot be enforced on a handler that has a ConnectCallback of its own. "
                    + "Remove the callback, or call the resolver's ConnectAsync in it and use the handler as it is."
            );
        }
    }

    /// <summary>The router that is to take a request; null if the original handler is.</summary>
    /// <exception cref="HttpRequestException">The request would not follow the options.</exception>
    private PoolRouter? RouterFor(HttpRequestMessage request, bool mayUseHttp3)
    {
        ArgumentNullException.ThrowIfNull(request);
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (request.RequestUri is not { IsAbsoluteUri: true } uri)
        {
            throw new InvalidOperationException("The request has no absolute URI. Give it one, or set the client's BaseAddress.");
        }

        var isOwnTransport = _router.Value is null && _original.InnerHandler == _model;
        if (State.OptionChangingAnswers is { } option && !isOwnTransport)
        {
            RequestRules.RequireDirect(uri, Settings, State.Lookups.Lookup);
            if (mayUseHttp3)
            {
                RequestRules.AvoidHttp3(request, option);
            }
        }

        return _router.Value;
    }
}
