using Hostwalk.Yarp;
using Yarp.ReverseProxy.Configuration;
using Yarp.ReverseProxy.Forwarder;
using Yarp.ReverseProxy.Health;
using Yarp.ReverseProxy.ServiceDiscovery;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds Hostwalk to YARP, which does not use <c>IHttpClientFactory</c>.</summary>
public static class HostwalkYarpExtensions
{
    /// <summary>
    /// Makes a destination of each address of a destination's name, follows those within their TTL, and connects through the
    /// resolver. A destination resolver or a <c>ConfigureHttpClient</c> that was added earlier still runs, before this one.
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
        var services = builder.Services.AddHostResolver();
        if (!services.Any(service => service.ImplementationType == typeof(RegistrationCheck)))
        {
            services.AddHostedService<RegistrationCheck>();
            services.AddSingleton<DestinationNames>().AddSingleton<IConfigChangeListener>(NamesIn);
            Decorate<IProbingRequestFactory>(services, (provider, earlier) => new ProbeFactory(earlier!, NamesIn(provider)));
            Decorate<IHttpForwarder>(services, (provider, earlier) => new NamingForwarder(earlier!, NamesIn(provider)));
            Decorate<IDestinationResolver>(services, (provider, earlier) => new DestinationResolver(NamesIn(provider), earlier));
            builder.AddConfigFilter<ClusterFilter>();
        }

        Decorate<IForwarderHttpClientFactory>(
            services,
            (provider, earlier) => ClientFactory.After(earlier!, provider, configureHttpClient)
        );
        return builder;
    }

    private static DestinationNames NamesIn(IServiceProvider provider) => provider.GetRequiredService<DestinationNames>();

    /// <summary>Replaces a service by one that is given the earlier one, if there is one.</summary>
    private static void Decorate<T>(IServiceCollection services, Func<IServiceProvider, T?, T> create)
        where T : class
    {
        var earlier = services.LastOrDefault(service => service.ServiceType == typeof(T) && !service.IsKeyedService);
        services.AddSingleton(provider => create(provider, earlier is null ? null : (T)Instantiate(earlier, provider)));
    }

    private static object Instantiate(ServiceDescriptor service, IServiceProvider provider) =>
        service.ImplementationInstance
        ?? service.ImplementationFactory?.Invoke(provider)
        ?? ActivatorUtilities.CreateInstance(provider, service.ImplementationType!);
}
