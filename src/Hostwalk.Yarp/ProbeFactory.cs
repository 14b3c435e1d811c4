using Yarp.ReverseProxy.Health;
using Yarp.ReverseProxy.Model;

namespace Hostwalk.Yarp;

/// <summary>Keeps a destination's name out of a health probe that goes to another host.</summary>
internal sealed class ProbeFactory(IProbingRequestFactory inner) : IProbingRequestFactory
{
    /// <summary>The key of a destination's metadata.</summary>
    public const string HasOtherHealthHost = "Hostwalk.HasOtherHealthHost";

    public HttpRequestMessage CreateRequest(ClusterModel cluster, DestinationModel destination)
    {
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
