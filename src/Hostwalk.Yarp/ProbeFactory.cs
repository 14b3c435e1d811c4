using Yarp.ReverseProxy.Health;
using Yarp.ReverseProxy.Model;

namespace Hostwalk.Yarp;

/// <summary>
/// Keeps a destination's name out of a health probe that goes to another host. A probe also has that name checked as a request
/// does, since a cluster whose addresses have all gone may get no requests.
/// </summary>
internal sealed class ProbeFactory(IProbingRequestFactory inner, DestinationNames names) : IProbingRequestFactory
{
    /// <summary>The key of a destination's metadata.</summary>
    public const string HasOtherHealthHost = "Hostwalk.HasOtherHealthHost";

    public HttpRequestMessage CreateRequest(ClusterModel cluster, DestinationModel destination)
    {
        if (destination.Config.Metadata?.GetValueOrDefault(ClusterFilter.Name) is { } name)
        {
            _ = names.Find(name)?.Poll();
        }

        var request = inner.CreateRequest(cluster, destination);
        if (
            destination.Config.Metadata?.ContainsKey(HasOtherHealthHost) == true
            && request.Headers.Host == destination.Config.Host
        )
        {
            request.Headers.Host = null;
        }

        return request;
    }
}
