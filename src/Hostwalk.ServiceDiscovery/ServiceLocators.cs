using System.Collections.Concurrent;
using Hostwalk.Resolving;
using Microsoft.Extensions.Options;
using Microsoft.Extensions.ServiceDiscovery;

namespace Hostwalk.ServiceDiscovery;

/// <summary>The <see cref="ServiceLocator"/> of each resolver in a container. Any thread may call it.</summary>
internal sealed class ServiceLocators(IOptions<ServiceDiscoveryOptions> options)
{
    private readonly ConcurrentDictionary<ResolverState, ServiceLocator> _locators = new();

    public ServiceLocator For(ResolverState resolver) =>
        _locators.GetOrAdd(resolver, static (state, options) => new(state, options.Value), options);
}
