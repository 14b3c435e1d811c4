using System.Net;
using Hostwalk.Extensions;
using Hostwalk.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Http;

namespace Hostwalk.ServiceDiscovery;

/// <summary>
/// Service discovery's handler puts the chosen address into a request's URL, where cookies, redirects and proxies would take it
/// for the host. Two handlers around it undo that: one notes the URL, and the other restores its name and passes the address as a
/// <see cref="Pin"/>.
/// </summary>
internal static class NameKeeper
{
    private static readonly HttpRequestOptionsKey<Original?> OriginalKey = new("Hostwalk.Original");

    public static void Surround(HttpMessageHandlerBuilder builder, IServiceProvider provider)
    {
        var handlers = builder.AdditionalHandlers;
        var names = provider.GetRequiredService<ProvidedNames>();
        var outermost = handlers.FirstOrDefault(IsOfDiscovery);
        foreach (var discovery in handlers.Where(IsOfDiscovery).ToArray())
        {
            var adopting = HostwalkServiceExtensions.Adopt(builder, provider);
            adopting.TakesPins = true;
            var index = handlers.IndexOf(discovery);
            handlers.Insert(index + 1, new Restorer(adopting, names, isNested: discovery != outermost));
            handlers.Insert(index, new Recorder());
        }
    }

    // Its type is internal.
    private static bool IsOfDiscovery(DelegatingHandler handler) =>
        handler.GetType().FullName == "Microsoft.Extensions.ServiceDiscovery.Http.ResolvingHttpDelegatingHandler";

    private sealed record Original(Uri Uri, string? Host);

    private sealed class Recorder : DelegatingHandler
    {
        // Service discovery sets Host only where there is none, and leaves it set for a retry.
        protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            if (request.RequestUri is { HostNameType: not (UriHostNameType.IPv4 or UriHostNameType.IPv6) } uri)
            {
                request.Options.Set(OriginalKey, new(uri, request.Headers.Host));
                request.Headers.Host = null;
            }

            return base.SendAsync(request, cancellationToken);
        }
    }

    private sealed class Restorer(AdoptingHandler adopting, ProvidedNames names, bool isNested) : DelegatingHandler
    {
        protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
        {
            request.Options.TryGetValue(OriginalKey, out var original);
            if (original is not null)
            {
                request.Options.Set(OriginalKey, null);
                Restore(request, original);
            }

            return base.SendAsync(request, cancellationToken);
        }

        private static bool IsPinned(HttpRequestMessage request) =>
            request.Options.TryGetValue(Pin.Key, out var pin) && pin is not null;

        private static void Unpin(HttpRequestMessage request, string? host)
        {
            request.Headers.Host = host;
            request.Options.Set(Pin.Key, null);
        }

        private void Restore(HttpRequestMessage request, Original original)
        {
            // A client may have service discovery twice, by the defaults and by itself. The first has seen the URL as written.
            if (isNested && IsPinned(request))
            {
                request.RequestUri = original.Uri;
                request.Headers.Host = original.Host;
                return;
            }

            // Only an address from Hostwalk stands for the name. One from configuration stays as it is.
            var chosen = request.RequestUri!;
            var authority = request.Headers.Host;
            if (authority is null || !names.Contains(authority) || !IPAddress.TryParse(chosen.DnsSafeHost, out var address))
            {
                Unpin(request, original.Host ?? authority);
                return;
            }

            // Only the host differs as a rule, and then the caller's URL serves as it is.
            var isAsWritten =
                authority == original.Uri.Authority && chosen.Scheme == original.Uri.Scheme && chosen.Port == original.Uri.Port;
            var host = isAsWritten ? original.Uri : new Uri($"{chosen.Scheme}://{authority}");
            var service = ServiceNames.Of(original.Uri, chosen.Scheme);
            if (!adopting.Adopt() && service is not null)
            {
                // Without a pin, only the address in the URL leads to an SRV record's server.
                Unpin(request, original.Host ?? authority);
                return;
            }

            var port = service is null ? chosen.Port : host.Port;
            request.RequestUri = isAsWritten ? original.Uri : new UriBuilder(chosen) { Host = host.IdnHost, Port = port }.Uri;
            request.Headers.Host = original.Host;
            request.Options.Set(Pin.Key, new(host.IdnHost, port, new(address, chosen.Port), service));
        }
    }
}

internal static class ServiceNames
{
    public static string Of(string endpointName, string host) => $"_{endpointName}._tcp.{host}";

    /// <summary>The name of the SRV records for <c>http://_http.orders</c> or <c>https+http://orders</c>; else null.</summary>
    public static string? Of(Uri uri, string chosenScheme)
    {
        if (uri.IdnHost is ['_', ..] && uri.IdnHost.Split('.', 2) is [['_', .. var endpointName], var host])
        {
            return Of(endpointName, host);
        }

        return uri.Scheme.Contains('+') && uri.IsDefaultPort ? Of(chosenScheme, uri.IdnHost) : null;
    }
}
