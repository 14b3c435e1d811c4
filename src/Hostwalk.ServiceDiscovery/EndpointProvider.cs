using System.Diagnostics.CodeAnalysis;
using System.Net;
using Hostwalk.Clients;
using Hostwalk.Protocol;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Primitives;
using Microsoft.Extensions.ServiceDiscovery;

namespace Hostwalk.ServiceDiscovery;

internal sealed class EndpointProviderFactory(HostResolver resolver, ServiceLocators locators) : IServiceEndpointProviderFactory
{
    public bool TryCreateProvider(ServiceEndpointQuery query, [NotNullWhen(true)] out IServiceEndpointProvider? provider)
    {
        provider = DiscoveryCall.Current.Value is { } call
            ? new ConfigurationObserver(call.Handler, $"{query}")
            : new EndpointProvider(locators.For(resolver.State), query);
        return true;
    }
}

/// <summary>
/// The provider for an HTTP client. It gives no endpoints, since the client's <see cref="BalancingHandler"/> finds the servers.
/// It only tells that handler whether an earlier provider has some, which then win.
/// </summary>
internal sealed class ConfigurationObserver(BalancingHandler handler, string address) : IServiceEndpointProvider
{
    public ValueTask PopulateAsync(IServiceEndpointBuilder endpoints, CancellationToken cancellationToken)
    {
        if (endpoints.Endpoints.Count == 0)
        {
            return DisposeAsync();
        }

        handler.Configured[address] = this;
        return ValueTask.CompletedTask;
    }

    // A successor for the same address may have been made already.
    public ValueTask DisposeAsync()
    {
        handler.Configured.TryRemove(new(address, this));
        return ValueTask.CompletedTask;
    }

    public override string ToString() => "Hostwalk";
}

/// <summary>
/// The endpoints of one service, for a program that asks <see cref="ServiceEndpointResolver"/> itself. While it has none, a later
/// provider may give some.
/// </summary>
internal sealed class EndpointProvider(ServiceLocator locator, ServiceEndpointQuery query)
    : IServiceEndpointProvider,
        IHostNameFeature
{
    private readonly string _host = Idna.TryToAscii(query.ServiceName, out var ascii, out _) ? ascii : query.ServiceName;

    // A port of zero keeps that of the request.
    private readonly int _port = Uri.TryCreate($"{query}", UriKind.Absolute, out var uri) && !uri.IsDefaultPort ? uri.Port : 0;

    public string HostName => _port == 0 || query.EndpointName is not null ? _host : $"{_host}:{_port}";

    public async ValueTask PopulateAsync(IServiceEndpointBuilder endpoints, CancellationToken cancellationToken)
    {
        if (endpoints.Endpoints.Count > 0)
        {
            return;
        }

        void Follow(EndpointTracker servers) => endpoints.AddChangeToken(new PollingToken(servers));

        foreach (var endpoint in await FindAsync(Follow, cancellationToken).ConfigureAwait(false))
        {
            endpoint.Features.Set<IServiceEndpointProvider>(this);
            endpoint.Features.Set<IHostNameFeature>(this);
            endpoints.Endpoints.Add(endpoint);
        }
    }

    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    public override string ToString() => "Hostwalk";

    private async Task<IEnumerable<ServiceEndpoint>> FindAsync(Action<EndpointTracker> follow, CancellationToken cancellation)
    {
        var mayBeService = query.EndpointName is not null || (query.IncludedSchemes.Count > 1 && _port == 0);
        if (mayBeService && await locator.FindAsync(query, follow, cancellation).ConfigureAwait(false) is { } service)
        {
            return service.Servers.Current.Turns.Select(server =>
                ServiceEndpoint.Create(
                    service.Scheme is null ? server.Location : new UriEndPoint(new($"{service.Scheme}://{server.Location}"))
                )
            );
        }

        if (query.EndpointName is not null || locator.OfHost(_host) is not { } host)
        {
            return [];
        }

        await host.PollForFirstAnswer().WaitAsync(cancellation).ConfigureAwait(false);
        follow(host);
        return host.Current.Endpoints.Select(server => new HostEndpoint(new(server.Address, _port), HostName));
    }

    /// <summary>Service discovery reads this for each caller, so the name is asked again only while it has callers.</summary>
    private sealed class PollingToken(EndpointTracker servers) : IChangeToken
    {
        private readonly Endpoint[] _given = servers.Current.Endpoints;

        public bool ActiveChangeCallbacks => false;

        public bool HasChanged
        {
            get
            {
                _ = servers.Poll();
                return servers.Current.Endpoints != _given;
            }
        }

        public IDisposable RegisterChangeCallback(Action<object?> callback, object? state) =>
            CancellationToken.None.Register(callback, state);
    }

    // Service discovery's resolver for YARP makes a URL of an endpoint's text, and sets no Host header. So the text is the name.
    private sealed class HostEndpoint(IPEndPoint endPoint, string hostName) : ServiceEndpoint
    {
        public override EndPoint EndPoint => endPoint;

        public override IFeatureCollection Features { get; } = new FeatureCollection();

        public override string ToString() => hostName;
    }
}
