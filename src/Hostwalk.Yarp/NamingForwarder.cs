using System.Net;
using System.Runtime.CompilerServices;
using Hostwalk.Http;
using Microsoft.AspNetCore.Http;
using Yarp.ReverseProxy.Configuration;
using Yarp.ReverseProxy.Forwarder;
using Yarp.ReverseProxy.Model;

namespace Hostwalk.Yarp;

/// <summary>
/// Forwards to a destination by its name, and passes its address as a <see cref="Pin"/>. So transforms, proxies, logs and traces
/// see the name, and a failed connection moves on to the name's other addresses. A health probe does not come this way, and so
/// is answered by its own address alone. Any thread may call it.
/// </summary>
internal sealed class NamingForwarder(IHttpForwarder inner) : IHttpForwarder
{
    /// <summary>The key of a destination's metadata that has the name which its address stands for.</summary>
    public const string Name = "Hostwalk.Name";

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

        return inner.SendAsync(context, target.Prefix, target.Pinned(httpClient), requestConfig, transformer, cancellationToken);
    }

    // A filter of the configuration may have changed the address since it was resolved.
    private static Target? TargetOf(DestinationConfig destination)
    {
        if (
            destination.Metadata?.GetValueOrDefault(Name) is not { } name
            || !Uri.TryCreate(destination.Address, UriKind.Absolute, out var uri)
            || !IPAddress.TryParse(uri.DnsSafeHost, out var address)
        )
        {
            return null;
        }

        var named = new UriBuilder(uri) { Host = name }.Uri;
        return new(named.AbsoluteUri, new(name, uri.Port, new(address, uri.Port)));
    }

    private sealed class Target(string prefix, Pin pin)
    {
        private PinningInvoker? _invoker;

        public string Prefix => prefix;

        // A cluster gets a new client only when its settings change.
        public PinningInvoker Pinned(HttpMessageInvoker client)
        {
            var invoker = _invoker;
            if (invoker?.Client != client)
            {
                invoker = new(client, pin);
                _invoker = invoker;
            }

            return invoker;
        }
    }

    // It overrides the one method that YARP calls, so that the telemetry counts a request once.
    private sealed class PinningInvoker(HttpMessageInvoker client, Pin pin) : HttpMessageInvoker(new NoHandler())
    {
        public HttpMessageInvoker Client => client;

        public override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            request.Options.Set(Pin.Key, pin);
            return client.SendAsync(request, cancellationToken);
        }

        private sealed class NoHandler : DelegatingHandler;
    }
}
