using Grpc.Net.Client.Balancer;
using Hostwalk;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds Hostwalk to gRPC's client-side load balancing.</summary>
public static class HostwalkGrpcExtensions
{
    /// <summary>
    /// Makes an address such as <c>dns:///api:8080</c> follow the name's addresses within their TTL. It serves every
    /// <c>AddGrpcClient</c> client, and any channel whose <c>ServiceProvider</c> is this container.
    /// </summary>
    public static IServiceCollection AddHostwalkGrpcResolver(this IServiceCollection services)
    {
        if (services.AddHostResolver().Any(service => service.ServiceType == typeof(Marker)))
        {
            return services;
        }

        // gRPC takes the first factory for a scheme. This one goes first in any case, so that it can tell of another.
        var earlier = services.Count(service => service.ServiceType == typeof(ResolverFactory));
        services.AddSingleton(new Marker());
        services.Insert(
            0,
            ServiceDescriptor.Singleton<ResolverFactory>(provider => new HostwalkResolverFactory(
                provider.GetRequiredService<HostResolver>()
            )
            {
                Others = new(provider, earlier),
            })
        );
        return services;
    }

    /// <summary>Is among the services once the factory is, so that a second call adds none.</summary>
    private sealed class Marker;
}
