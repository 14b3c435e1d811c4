namespace Hostwalk.Extensions;

internal static class HandlerChain
{
    /// <summary>A handler and those inside it, from the outside in.</summary>
    public static IEnumerable<HttpMessageHandler> Descendants(this HttpMessageHandler? first)
    {
        for (var handler = first; handler is not null; handler = InnerOf(handler))
        {
            yield return handler;
        }
    }

    private static HttpMessageHandler? InnerOf(HttpMessageHandler handler) =>
        handler is OpaqueHandler opaque ? opaque.Inner : (handler as DelegatingHandler)?.InnerHandler;
}

/// <summary>
/// Hides the handlers inside it from a library that walks the chain. A gRPC channel that finds a
/// <see cref="SocketsHttpHandler"/> there makes its connections itself, through the system's resolver.
/// </summary>
internal sealed class OpaqueHandler(AdoptingHandler inner) : HttpMessageHandler
{
    public AdoptingHandler Inner => inner;

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken) =>
        inner.PassAsync(request, cancellationToken);

    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellationToken) =>
        inner.Pass(request, cancellationToken);

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            inner.Dispose();
        }

        base.Dispose(disposing);
    }
}
