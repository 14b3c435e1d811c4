using System.Net;
using Hostwalk.Http;

namespace Hostwalk.Yarp;

/// <summary>
/// Puts the destination's name back into the URL of a forwarded request, and passes its address as a <see cref="Pin"/>. So
/// proxies and traces see the name, and a failed connection moves on to the name's other addresses.
/// </summary>
internal sealed class NameRestorer(DestinationNames names, HttpMessageHandler inner) : DelegatingHandler(inner)
{
    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        // A health probe is about its own address, and must not be answered by another.
        var isProbe = request.Options.TryGetValue(ProbeFactory.IsProbe, out _);
        if (
            !isProbe
            && request is { RequestUri: { } uri, Headers.Host: { } host }
            && IPAddress.TryParse(uri.DnsSafeHost, out var address)
        )
        {
            Restore(request, uri, new(address, uri.Port), host);
        }

        return base.SendAsync(request, cancellationToken);
    }

    private void Restore(HttpRequestMessage request, Uri uri, IPEndPoint endPoint, string host)
    {
        if (names.Find(endPoint, host) is not { } named)
        {
            return;
        }

        // The path is already as YARP means to send it.
        var verbatim = new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true };
        request.RequestUri = new($"{uri.Scheme}://{named.IdnHost}:{uri.Port}{uri.PathAndQuery}", in verbatim);
        request.Options.Set(Pin.Key, new(named.IdnHost, uri.Port, endPoint));
    }
}
