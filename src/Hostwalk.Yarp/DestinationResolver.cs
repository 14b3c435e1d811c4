using Microsoft.Extensions.Primitives;
using Yarp.ReverseProxy.Configuration;
using Yarp.ReverseProxy.ServiceDiscovery;

namespace Hostwalk.Yarp;

/// <summary>
/// Has YARP load its configuration again when a name's addresses have changed. The destinations pass as they are: only the
/// <see cref="ClusterFilter"/> can see whether their cluster has a proxy, and so whether their names may be asked for.
/// </summary>
/// <param name="names">The names that the filter follows.</param>
/// <param name="earlier">The resolver that this one replaces, whose results it gives.</param>
internal sealed class DestinationResolver(DestinationNames names, IDestinationResolver? earlier)
    : IDestinationResolver,
        IDisposable
{
    public async ValueTask<ResolvedDestinationCollection> ResolveDestinationsAsync(
        IReadOnlyDictionary<string, DestinationConfig> destinations,
        CancellationToken cancellationToken
    )
    {
        var change = names.BeginLoad();
        if (earlier is null)
        {
            return new(destinations, change);
        }

        var given = await earlier.ResolveDestinationsAsync(destinations, cancellationToken).ConfigureAwait(false);
        return new(
            given.Destinations,
            given.ChangeToken is null ? change : new CompositeChangeToken([change, given.ChangeToken])
        );
    }

    public void Dispose() => (earlier as IDisposable)?.Dispose();
}
