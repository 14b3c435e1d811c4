using Hostwalk.ServiceDiscovery;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.ServiceDiscovery;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds Hostwalk to service discovery.</summary>
public static class HostwalkServiceDiscoveryExtensions
{
    /// <summary>
    /// Makes clients with service discovery balance <c>http://api:8080</c> over the name's addresses, and
    /// <c>http://_http.orders</c> over the SRV records of <c>_http._tcp.orders</c>. Endpoints from configuration still win.
    /// </summary>
    public static IServiceCollection AddHostwalkServiceEndpointProvider(this IServiceCollection services)
    {
        services.AddHostResolver().AddServiceDiscoveryCore();

        // The first provider with endpoints wins, so that of configuration must be there before this one.
        if (services.Any(service => service.ServiceType == typeof(IConfiguration)))
        {
            services.AddConfigurationServiceEndpointProvider();
        }

        if (!services.Any(service => service.ImplementationType == typeof(EndpointProviderFactory)))
        {
            services.AddSingleton<ServiceLocators>().AddSingleton<IServiceEndpointProviderFactory, EndpointProviderFactory>();
            services.AfterSetUp(client: null, BalancingHandler.Surround);

            // A client's name must come through service discovery's handler as it is. This provider is always asked last.
            services.AddPassThroughServiceEndpointProvider();
        }

        return services;
    }
}
