using Yarp.ReverseProxy.Health;
using Yarp.ReverseProxy.Model;

namespace Hostwalk.Yarp;

/// <summary>Marks YARP's health probes, and keeps a destination's name out of a probe that goes to another host.</summary>
internal sealed class ProbeFactory(IProbingRequestFactory inner) : IProbingRequestFactory
{
    /// <summary>The key of a destination's metadata.</summary>
    public const string HasOtherHealthHost = "Hostwalk.HasOtherHealthHost";

    public static HttpRequestOptionsKey<bool> IsProbe { get; } = new("Hostwalk.IsProbe");

    public HttpRequestMessage CreateRequest(ClusterModel cluster, DestinationModel destination)
    {
        var request = inner.CreateRequest(cluster, destination);
        request.Options.Set(IsProbe, true);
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
