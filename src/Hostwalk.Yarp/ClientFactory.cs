using System.Runtime.CompilerServices;
using Hostwalk.Extensions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Yarp.ReverseProxy.Configuration;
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

    /// <summary>A handler with the settings that a cluster's client gets. It is only to be read.</summary>
    public SocketsHttpHandler SettingsOf(ClusterConfig cluster)
    {
        var context = new ForwarderHttpClientContext
        {
            ClusterId = cluster.ClusterId,
            OldConfig = HttpClientConfig.Empty,
            NewConfig = cluster.HttpClient ?? HttpClientConfig.Empty,
            NewMetadata = cluster.Metadata,
        };
        var handler = new SocketsHttpHandler { UseProxy = false };
        ConfigureHandler(context, handler);
        return handler;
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
        if (sockets.ConnectCallback is null)
        {
            return resolver.Configure(sockets);
        }

        const string Obstacle =
            "its handler has a ConnectCallback of its own. Remove that, or call the resolver's ConnectAsync in it";
        if (resolver.State.Options.AllowAddress is not null)
        {
            throw new InvalidOperationException(
                $"AllowAddress cannot be enforced on YARP's cluster \"{context.ClusterId}\": {Obstacle}."
            );
        }

        ResolverLog.LeftOut(services, LogLevel.Information, context.ClusterId, Obstacle);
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
