using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>Keeps a request from the two ways on which its name would not be resolved here: a proxy, and HTTP/3.</summary>
internal static class RequestRules
{
    /// <summary>Whether a handler would send a request for this URL to a proxy.</summary>
    public static bool IsProxied(SocketsHttpHandler settings, Uri uri)
    {
        var proxy = settings.UseProxy ? settings.Proxy ?? HttpClient.DefaultProxy : null;
        return proxy is not null && !proxy.IsBypassed(uri) && proxy.GetProxy(uri) is not null;
    }

    /// <summary>
    /// Refuses a name that the options give an address or servers of its own, if a proxy would resolve it instead.
    /// </summary>
    /// <exception cref="HttpRequestException">The request must not be sent.</exception>
    public static void RequireDirect(Uri uri, SocketsHttpHandler settings, Lookup lookup)
    {
        var request = DotNetRules.RequestFor(uri.IdnHost, AddressFamily.Unspecified, lookup);
        if (lookup.OptionFor(request) is { } option && IsProxied(settings, uri))
        {
            throw new HttpRequestException(
                HttpRequestError.NameResolutionError,
                $"{option} cannot be followed: a proxy would resolve {uri.IdnHost} itself. "
                    + "Add the name to no_proxy, or give this client a handler with UseProxy = false."
            );
        }
    }

    /// <summary>Lets a request use the versions that it allowed, except HTTP/3, which .NET connects without a callback.</summary>
    /// <param name="request">The request, whose version and version policy may be changed.</param>
    /// <param name="option">The name of an option that HTTP/3 would not follow.</param>
    /// <exception cref="HttpRequestException">The request allows no other version.</exception>
    public static void AvoidHttp3(HttpRequestMessage request, string option)
    {
        var major = request.Version.Major;
        if (major >= 3 && request.VersionPolicy != HttpVersionPolicy.RequestVersionOrLower)
        {
            throw new HttpRequestException(
                HttpRequestError.VersionNegotiationError,
                $"{option} cannot be followed: the request demands HTTP/3, for which .NET asks the system's resolver. "
                    + "Allow HTTP/2."
            );
        }

        if (major >= 3 || request.VersionPolicy == HttpVersionPolicy.RequestVersionOrHigher)
        {
            request.Version = HttpVersion.Version20;
            request.VersionPolicy = major == 2 ? HttpVersionPolicy.RequestVersionExact : HttpVersionPolicy.RequestVersionOrLower;
        }
    }
}
