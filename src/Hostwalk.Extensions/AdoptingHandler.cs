using System.Net;
using System.Net.Sockets;
using Hostwalk.Configuration;

namespace Hostwalk.Extensions;

/// <summary>
/// Stands among a client's handlers, and puts a <see cref="HostwalkHttpHandler"/> in place of its primary handler at the first
/// request. By then every filter has set that handler up, and a logger can use the client without a cycle. If the client cannot
/// follow its options, this refuses each request. Any thread may call it.
/// </summary>
internal sealed class AdoptingHandler(string? client, ClientResolvers resolvers) : DelegatingHandler
{
    private static readonly TimeSpan ReconnectDelay = TimeSpan.FromSeconds(1);

    private volatile Verdict? _verdict;

    // The key of the request option by which a gRPC call says that it waits for its server; null if the client is no gRPC client.
    private string? _waitForReadyKey;
    private bool _isUnderBalancingChannel;

    public string? Client => client;

    /// <summary>Whether <see cref="GrpcClients"/> will see the channel that is made on this client.</summary>
    public bool IsOfGrpcClient { get; set; }

    public bool MustHidePrimary => !IsOfGrpcClient && Options.FirstChangingAnswers() is not null;

    /// <summary>Whether the client has options on top of the shared ones.</summary>
    public bool HasOwnOptions => resolvers.HasOwn(client);

    /// <exception cref="ObjectDisposedException">The container is disposed.</exception>
    public HostResolver Resolver => resolvers.For(client);

    /// <summary>The handler that connects for the client through its resolver; null if it connects in another way.</summary>
    public HostwalkHttpHandler? Transport => (_verdict ?? Adopt()).Transport;

    private ResolverOptions Options => resolvers.OptionsFor(client);

    /// <summary>Adopts the handler before a gRPC channel that does not balance can take it over.</summary>
    public void PrepareForPlainChannel(string waitForReadyKey) => _waitForReadyKey = Transport is null ? null : waitForReadyKey;

    /// <summary>Leaves the handler to a gRPC channel that balances, which makes its own connections.</summary>
    /// <param name="obstacle">
    /// Why the channel's addresses do not come from Hostwalk; null if they do, or are the program's own.
    /// </param>
    /// <exception cref="InvalidOperationException">The channel would not follow the options.</exception>
    public void PrepareForBalancingChannel(string? obstacle)
    {
        const string Unseen =
            "a channel that balances makes its own connections. Give it an http or https address, and no balancer";
        _isUnderBalancingChannel = true;
        LeaveChannel(Options.AllowAddress is null ? obstacle : Unseen);
    }

    /// <summary>Lets a gRPC channel connect as it would without Hostwalk, if the options allow that.</summary>
    /// <exception cref="InvalidOperationException">They do not.</exception>
    public void LeaveChannel(string? obstacle)
    {
        _verdict = Judge(new(null, obstacle));
        if (_verdict.Refusal is { } refusal)
        {
            throw new InvalidOperationException(refusal);
        }
    }

    public Task<HttpResponseMessage> PassAsync(HttpRequestMessage request, CancellationToken cancellation) =>
        SendAsync(request, cancellation);

    public HttpResponseMessage Pass(HttpRequestMessage request, CancellationToken cancellation) => Send(request, cancellation);

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        if (RefusalOf(request) is { } refusal)
        {
            return Task.FromException<HttpResponseMessage>(refusal);
        }

        var waits = _waitForReadyKey is { } key && request.Options.GetValueOrDefault(key) is true;
        return waits ? SendWhenReadyAsync(request, cancellationToken) : base.SendAsync(request, cancellationToken);
    }

    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellationToken) =>
        RefusalOf(request) is { } refusal ? throw refusal : base.Send(request, cancellationToken);

    private static bool IsNotReady(HttpRequestException failure) =>
        failure.HttpRequestError is HttpRequestError.ConnectionError or HttpRequestError.NameResolutionError
        && failure.InnerException is SocketException { SocketErrorCode: not SocketError.AccessDenied };

    // A channel waits only for connections that it makes itself. Nothing has been sent when one cannot be made.
    private async Task<HttpResponseMessage> SendWhenReadyAsync(HttpRequestMessage request, CancellationToken cancellation)
    {
        while (true)
        {
            try
            {
                return await base.SendAsync(request, cancellation).ConfigureAwait(false);
            }
            catch (HttpRequestException failure) when (IsNotReady(failure))
            {
                await Task.Delay(ReconnectDelay, cancellation).ConfigureAwait(false);
            }
        }
    }

    private HttpRequestException? RefusalOf(HttpRequestMessage request)
    {
        var refusal = (_verdict ?? Adopt()).Refusal;

        // A balancer puts its choice into the URL. If a resolver of the program's own gave it a name, the system resolves that.
        if (_isUnderBalancingChannel && request.RequestUri is { } uri && !IPAddress.TryParse(uri.Host, out _))
        {
            var obstacle = $"its gRPC channel connects to {uri.IdnHost} by itself. Give it a dns:/// address, or IP addresses";
            refusal ??= Judge(Adoption.Impossible(obstacle)).Refusal;
        }

        return refusal is null ? null : new(refusal);
    }

    private Verdict Adopt()
    {
        Adoption adoption;
        try
        {
            adoption = Adoption.Of(this, Resolver);
        }
        catch (ObjectDisposedException)
        {
            adoption = Adoption.Impossible("the resolver was disposed");
        }

        _verdict = Judge(adoption);
        return _verdict;
    }

    private Verdict Judge(Adoption adoption)
    {
        if (adoption.OptionThatRefuses(Options) is { } option)
        {
            return new(null, $"{option} cannot be enforced on the client \"{client}\": {adoption.Obstacle}.");
        }

        if (adoption.Obstacle is { } obstacle)
        {
            resolvers.LogOnce(client, obstacle, adoption.IsOwnTransport);
        }

        return new(adoption.Handler, null);
    }

    private sealed record Verdict(HostwalkHttpHandler? Transport, string? Refusal);
}
