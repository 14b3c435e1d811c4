using System.Net;
using System.Runtime.CompilerServices;
using Hostwalk.Clients;
using Microsoft.AspNetCore.Http;
using Yarp.ReverseProxy.Configuration;
using Yarp.ReverseProxy.Forwarder;
using Yarp.ReverseProxy.Model;

namespace Hostwalk.Yarp;

/// <summary>
/// Forwards to a destination by its name, and passes its address as a <see cref="Destination"/>. So transforms, logs and
/// traces see the name, and a failed connection moves on to the name's other addresses. A health probe does not come this way,
/// and so is answered by its own address alone. Any thread may call it.
/// </summary>
internal sealed class NamingForwarder(IHttpForwarder inner, DestinationNames names) : IHttpForwarder
{
    private readonly ConditionalWeakTable<DestinationConfig, Target?> _targets = [];

    public ValueTask<ForwarderError> SendAsync(
        HttpContext context,
        string destinationPrefix,
        HttpMessageInvoker httpClient,
        ForwarderRequestConfig requestConfig,
        HttpTransformer transformer
    ) => SendAsync(context, destinationPrefix, httpClient, requestConfig, transformer, CancellationToken.None);

    public ValueTask<ForwarderError> SendAsync(
        HttpContext context,
        string destinationPrefix,
        HttpMessageInvoker httpClient,
        ForwarderRequestConfig requestConfig,
        HttpTransformer transformer,
        CancellationToken cancellationToken
    )
    {
        var destination = context.Features.Get<IReverseProxyFeature>()?.ProxiedDestination?.Model.Config;
        if (destination?.Address != destinationPrefix || _targets.GetValue(destination, TargetOf) is not { } target)
        {
            return inner.SendAsync(context, destinationPrefix, httpClient, requestConfig, transformer, cancellationToken);
        }

        return inner.SendAsync(
            context,
            target.Prefix,
            target.Directed(httpClient),
            requestConfig,
            transformer,
            cancellationToken
        );
    }

    // A later filter of the configuration may have changed the address since it was resolved.
    private Target? TargetOf(DestinationConfig destination)
    {
        if (
            destination.Metadata?.GetValueOrDefault(ClusterFilter.Name) is not { } name
            || names.Find(name) is not { } servers
            || !Uri.TryCreate(destination.Address, UriKind.Absolute, out var uri)
        )
        {
            return null;
        }

        var address = IPAddress.TryParse(uri.DnsSafeHost, out var parsed) ? parsed : null;
        var prefix = address is null
            ? destination.Address
            : new UriBuilder(uri) { Host = name }
                .Uri
                .AbsoluteUri;
        return new(prefix, new(name, uri.Port, servers, address));
    }

    private sealed class Target(string prefix, Destination destination)
    {
        private DirectingInvoker? _invoker;

        public string Prefix => prefix;

        // A cluster gets a new client only when its settings change.
        public DirectingInvoker Directed(HttpMessageInvoker client)
        {
            var invoker = _invoker;
            if (invoker?.Client != client)
            {
                invoker = new(client, destination);
                _invoker = invoker;
            }

            return invoker;
        }
    }

    // It overrides the one method that YARP calls, so that the telemetry counts a request once.
    private sealed class DirectingInvoker(HttpMessageInvoker client, Destination destination)
        : HttpMessageInvoker(new NoHandler())
    {
        public HttpMessageInvoker Client => client;

        public override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            request.Options.Set(Destination.Key, destination);
            return client.SendAsync(request, cancellationToken);
        }

        private sealed class NoHandler : DelegatingHandler;
    }
}
