using Grpc.Net.Client.Balancer;
using Hostwalk;
using Microsoft.Extensions.DependencyInjection.Extensions;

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
        services.AddHostResolver().TryAddEnumerable(ServiceDescriptor.Singleton<ResolverFactory, HostwalkResolverFactory>());
        return services;
    }
}
