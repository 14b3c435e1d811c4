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
        for (var i = handlers.Count - 1; i >= 0; i--)
        {
            // Its type is internal.
            if (handlers[i].GetType().FullName == "Microsoft.Extensions.ServiceDiscovery.Http.ResolvingHttpDelegatingHandler")
            {
                var adopting = HostwalkServiceExtensions.Adopt(builder, provider);
                adopting.TakesPins = true;
                handlers.Insert(i + 1, new Restorer(adopting));
                handlers.Insert(i, new Recorder());
            }
        }
    }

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

    private sealed class Restorer(AdoptingHandler adopting) : DelegatingHandler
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

        private static bool IsLike(Uri one, Uri other) =>
            one.Scheme == other.Scheme && one.Port == other.Port && one.PathAndQuery == other.PathAndQuery;

        private static void Unpin(HttpRequestMessage request, string? host)
        {
            request.Headers.Host = host;
            request.Options.Set(Pin.Key, null);
        }

        private void Restore(HttpRequestMessage request, Original original)
        {
            // Only an address that comes with a host name stands for that name. One from configuration stays as it is.
            var chosen = request.RequestUri!;
            var authority = request.Headers.Host;
            if (authority is null || !IPAddress.TryParse(chosen.DnsSafeHost, out var address))
            {
                Unpin(request, original.Host ?? authority);
                return;
            }

            // Only the host differs as a rule, and then the caller's URL serves as it is.
            var isAsWritten = authority == original.Uri.Authority && IsLike(original.Uri, chosen);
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
        if (uri.IdnHost.Split('.', 2) is [['_', .. var endpointName], var host])
        {
            return Of(endpointName, host);
        }

        return uri.Scheme.Contains('+') && uri.IsDefaultPort ? Of(chosenScheme, uri.IdnHost) : null;
    }
}
