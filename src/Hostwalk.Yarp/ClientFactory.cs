using Hostwalk.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Yarp.ReverseProxy.Forwarder;

namespace Hostwalk.Yarp;

/// <summary>Makes each cluster's HTTP client connect through the resolver.</summary>
internal sealed class ClientFactory(IServiceProvider services, Action<ForwarderHttpClientContext, SocketsHttpHandler>? configure)
    : ForwarderHttpClientFactory(services.GetRequiredService<ILogger<ForwarderHttpClientFactory>>())
{
    private HostResolver Resolver => services.GetRequiredService<HostResolver>();

    protected override void ConfigureHandler(ForwarderHttpClientContext context, SocketsHttpHandler handler)
    {
        base.ConfigureHandler(context, handler);
        Resolver.Configure(handler);
        configure?.Invoke(context, handler);
    }

    // A callback of the program's own gets each destination's address, as it is.
    protected override HttpMessageHandler WrapHandler(ForwarderHttpClientContext context, HttpMessageHandler handler)
    {
        if (handler is not SocketsHttpHandler sockets || HttpConnector.ObstacleIn(sockets, Resolver.State.Options) is not null)
        {
            return handler;
        }

        var pinning = new PinningHandler(sockets, Resolver.Http, Resolver.State);
        return new NameRestorer(services.GetRequiredService<DestinationNames>(), pinning);
    }
}
