using Hostwalk;
using Hostwalk.Yarp;
using Microsoft.Extensions.Logging;
using Yarp.ReverseProxy.Forwarder;
using Yarp.ReverseProxy.ServiceDiscovery;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds Hostwalk to YARP, which does not use <c>IHttpClientFactory</c>.</summary>
public static class HostwalkYarpExtensions
{
    /// <summary>
    /// Makes a destination of each address of a destination's name, follows those within their TTL, and connects through the
    /// resolver.
    /// </summary>
    /// <param name="builder">From <c>AddReverseProxy</c>.</param>
    /// <param name="configureHttpClient">
    /// What would be given to <c>ConfigureHttpClient</c>, of which YARP keeps only the last call.
    /// </param>
    public static IReverseProxyBuilder AddHostwalk(
        this IReverseProxyBuilder builder,
        Action<ForwarderHttpClientContext, SocketsHttpHandler>? configureHttpClient = null
    )
    {
        ArgumentNullException.ThrowIfNull(builder);
        var services = builder.Services.AddHostResolver().AddSingleton<IDestinationResolver, DestinationResolver>();

        // A factory of the program's own stays, with its way to connect.
        var factory = services.LastOrDefault(service => service.ServiceType == typeof(IForwarderHttpClientFactory));
        if (factory is null || factory.ImplementationType == typeof(ForwarderHttpClientFactory))
        {
            services.AddSingleton<IForwarderHttpClientFactory>(provider => new ClientFactory(provider, configureHttpClient));
        }
        else if (configureHttpClient is not null)
        {
            throw new InvalidOperationException("The HTTP client is configured already. Do that in one place.");
        }

        return builder;
    }

    private sealed class ClientFactory(
        IServiceProvider services,
        Action<ForwarderHttpClientContext, SocketsHttpHandler>? configure
    ) : ForwarderHttpClientFactory(services.GetRequiredService<ILogger<ForwarderHttpClientFactory>>())
    {
        protected override void ConfigureHandler(ForwarderHttpClientContext context, SocketsHttpHandler handler)
        {
            base.ConfigureHandler(context, handler);
            services.GetRequiredService<HostResolver>().Configure(handler);
            configure?.Invoke(context, handler);
        }
    }
}
