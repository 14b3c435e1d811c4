using System.Runtime.CompilerServices;
using Hostwalk.Extensions;
using Hostwalk.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Yarp.ReverseProxy.Forwarder;

namespace Hostwalk.Yarp;

/// <summary>Makes each cluster's HTTP client connect through the resolver, once the program has set its handler up.</summary>
internal sealed class ClientFactory(
    ForwarderHttpClientFactory earlier,
    IServiceProvider services,
    Action<ForwarderHttpClientContext, SocketsHttpHandler>? configure
) : ForwarderHttpClientFactory(services.GetRequiredService<ILogger<ForwarderHttpClientFactory>>())
{
    /// <summary>The factory to use in place of an earlier one. One of the program's own stays, with its way to connect.</summary>
    public static IForwarderHttpClientFactory After(
        IForwarderHttpClientFactory earlier,
        IServiceProvider services,
        Action<ForwarderHttpClientContext, SocketsHttpHandler>? configure
    )
    {
        // YARP's own factories differ only in how they set a handler up.
        var isOfYarp = earlier.GetType().Assembly == typeof(ForwarderHttpClientFactory).Assembly;
        if (earlier is ForwarderHttpClientFactory known && (isOfYarp || known is ClientFactory))
        {
            return new ClientFactory(known, services, configure);
        }

        return configure is null
            ? earlier
            : throw new InvalidOperationException($"{earlier.GetType().Name} sets up the HTTP client. Do that in one place.");
    }

    protected override void ConfigureHandler(ForwarderHttpClientContext context, SocketsHttpHandler handler)
    {
        ConfigureHandlerOf(earlier, context, handler);
        configure?.Invoke(context, handler);
    }

    protected override HttpMessageHandler WrapHandler(ForwarderHttpClientContext context, HttpMessageHandler handler)
    {
        var resolver = services.GetRequiredService<HostResolver>();
        var sockets = (SocketsHttpHandler)handler;
        if (resolver.Http.ObstacleIn(sockets) is not { } obstacle)
        {
            return new PinningHandler(resolver.Http.Attach(sockets), resolver.Http, resolver.State);
        }

        if (resolver.State.Options.AllowAddress is not null)
        {
            throw new InvalidOperationException(
                $"AllowAddress cannot be enforced on YARP's cluster \"{context.ClusterId}\": {obstacle}."
            );
        }

        ResolverLog.Warn(
            services.GetRequiredService<ILogger<HostResolver>>(),
            $"YARP's cluster \"{context.ClusterId}\" does not connect through Hostwalk: {obstacle}."
        );
        return handler;
    }

    // The method is protected, and the class behind ConfigureHttpClient is internal.
    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = nameof(ConfigureHandler))]
    private static extern void ConfigureHandlerOf(
        ForwarderHttpClientFactory factory,
        ForwarderHttpClientContext context,
        SocketsHttpHandler handler
    );
}
