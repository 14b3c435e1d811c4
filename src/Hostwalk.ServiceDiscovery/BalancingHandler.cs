using System.Collections.Concurrent;
using System.Net;
using Hostwalk.Clients;
using Hostwalk.Extensions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Http;
using Microsoft.Extensions.ServiceDiscovery;

namespace Hostwalk.ServiceDiscovery;

/// <summary>A request on its way through service discovery's handler.</summary>
/// <param name="Written">Its URL before that handler has changed it.</param>
/// <param name="Handler">The handler that it will reach next.</param>
internal sealed record DiscoveryCall(Uri Written, BalancingHandler Handler)
{
    /// <summary>The call of this flow of execution. It tells a provider that an HTTP client is asking, and which.</summary>
    public static AsyncLocal<DiscoveryCall?> Current { get; } = new();
}

/// <summary>
/// Stands just inside service discovery's handler, which has passed the name through, and gives the request a
/// <see cref="Destination"/>. So the URL keeps its name, and only a request that needs them has the client's own resolver asked
/// for servers. Any thread may call it.
/// </summary>
internal sealed class BalancingHandler(AdoptingHandler adopting, ServiceLocators locators) : DelegatingHandler
{
    /// <summary>
    /// The addresses that an earlier provider, such as that of configuration, has endpoints for, with who saw them.
    /// </summary>
    public ConcurrentDictionary<string, object> Configured { get; } = new();

    /// <summary>Puts the two handlers of this adapter around those of service discovery, if a client has any.</summary>
    public static void Surround(HttpMessageHandlerBuilder builder, IServiceProvider provider)
    {
        // A client may have service discovery twice, by the defaults and by itself.
        var handlers = builder.AdditionalHandlers;
        if (handlers.Where(IsOfDiscovery).ToArray() is not [var first, ..] all)
        {
            return;
        }

        var adopting = HostwalkServiceExtensions.Adopt(builder, provider);
        var balancing = new BalancingHandler(adopting, provider.GetRequiredService<ServiceLocators>());
        handlers.Insert(handlers.IndexOf(all[^1]) + 1, balancing);
        handlers.Insert(handlers.IndexOf(first), new Announcer(balancing));
    }

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        var written = DiscoveryCall.Current.Value?.Written;
        DiscoveryCall.Current.Value = null;
        if (written is not null && ServiceQueryOf(written, request.RequestUri!) is { } query)
        {
            return SendToServiceAsync(request, query, cancellationToken);
        }

        BalanceOverAddresses(request);
        return base.SendAsync(request, cancellationToken);
    }

    private static bool IsOfDiscovery(DelegatingHandler handler) =>
        handler.GetType().Assembly == typeof(ServiceDiscoveryOptions).Assembly;

    /// <summary>What to ask SRV records for; null if the address stands for none, or if another provider has answered.</summary>
    private ServiceEndpointQuery? ServiceQueryOf(Uri written, Uri chosen)
    {
        if (!ServiceLocator.MayBeService(written) || adopting.Transport?.IsProxied(chosen) == true)
        {
            return null;
        }

        var address = written.GetLeftPart(UriPartial.Authority);
        if (Configured.ContainsKey(address) || !ServiceEndpointQuery.TryParse(address, out var query))
        {
            return null;
        }

        var isPassedThrough =
            chosen.Host == query.ServiceName
            && chosen.Scheme == query.IncludedSchemes[0]
            && (written.IsDefaultPort ? chosen.IsDefaultPort : chosen.Port == written.Port);
        return isPassedThrough ? query : null;
    }

    private void BalanceOverAddresses(HttpRequestMessage request)
    {
        if (request.RequestUri is { } uri && adopting.Transport is { CanBalance: true } transport)
        {
            var servers = locators.For(transport.State).OfHost(uri.IdnHost);
            request.Options.Set(Destination.Key, servers is null ? null : new(uri.IdnHost, uri.Port, servers));
        }
    }

    // Service discovery's handler puts the URL back when the response has come.
    private async Task<HttpResponseMessage> SendToServiceAsync(
        HttpRequestMessage request,
        ServiceEndpointQuery query,
        CancellationToken cancellation
    )
    {
        var locator = locators.For(adopting.Transport?.State ?? adopting.Resolver.State);
        if (await locator.FindAsync(query, onAsked: null, cancellation).ConfigureAwait(false) is not { } service)
        {
            BalanceOverAddresses(request);
            return await base.SendAsync(request, cancellation).ConfigureAwait(false);
        }

        var uri = request.RequestUri!;
        uri = service.Scheme is { } scheme && scheme != uri.Scheme ? new UriBuilder(uri) { Scheme = scheme, Port = -1 }.Uri : uri;
        request.RequestUri = uri;
        if (adopting.Transport is { CanBalance: true })
        {
            request.Options.Set(Destination.Key, new(uri.IdnHost, uri.Port, service.Servers));
        }
        else if (service.Servers.Next(service.Servers.Current) is { } server)
        {
            AddressTo(request, server.Location);
        }

        return await base.SendAsync(request, cancellation).ConfigureAwait(false);
    }

    // Any other transport goes by the URL alone, so only an address there leads to an SRV record's server.
    private static void AddressTo(HttpRequestMessage request, IPEndPoint server)
    {
        var uri = request.RequestUri!;
        request.Headers.Host ??= uri.IdnHost;
        request.RequestUri = new UriBuilder(uri) { Host = $"{server.Address}", Port = server.Port }.Uri;
    }

    /// <summary>Stands just outside service discovery's handler, and notes the URL as it was written.</summary>
    private sealed class Announcer(BalancingHandler next) : DelegatingHandler
    {
        // The method is async so that the value does not flow back to its caller.
        protected override async Task<HttpResponseMessage> SendAsync(
            HttpRequestMessage request,
            CancellationToken cancellationToken
        )
        {
            DiscoveryCall.Current.Value = request.RequestUri is { IsAbsoluteUri: true } uri ? new(uri, next) : null;
            return await base.SendAsync(request, cancellationToken).ConfigureAwait(false);
        }
    }
}
