namespace Hostwalk.Testing;

/// <summary>A class derived from <see cref="HttpClientHandler"/>, whose override must go on running.</summary>
internal sealed class CountingHandler : HttpClientHandler
{
    public int Requests { get; private set; }

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Requests++;
        return base.SendAsync(request, cancellationToken);
    }
}
