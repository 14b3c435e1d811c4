using System.Diagnostics.CodeAnalysis;
using System.Net;
using Hostwalk.Balancing;
using Hostwalk.Names;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.ServiceDiscovery;

namespace Hostwalk.ServiceDiscovery;

internal sealed class EndpointProviderFactory(HostResolver resolver, ProvidedNames names) : IServiceEndpointProviderFactory
{
    public bool TryCreateProvider(ServiceEndpointQuery query, [NotNullWhen(true)] out IServiceEndpointProvider? provider)
    {
        provider = ChangeTokenWatcher.IsName(query.ServiceName) ? new EndpointProvider(resolver, query, names) : null;
        return provider is not null;
    }
}

/// <summary>The endpoints of one service. While it has none, a later provider may give some.</summary>
internal sealed class EndpointProvider : IServiceEndpointProvider, IHostNameFeature
{
    private readonly CancellationTokenSource _stop = new();
    private readonly ServiceEndpointQuery _query;
    private readonly ChangeTokenWatcher _watcher;
    private readonly string _host;
    private readonly int _port;
    private readonly ProvidedNames _names;
    private bool _hasProvided;

    public EndpointProvider(HostResolver resolver, ServiceEndpointQuery query, ProvidedNames names)
    {
        _names = names;
        _query = query;
        _watcher = new(resolver, _stop.Token);
        _host = Idna.TryToAscii(query.ServiceName, out var ascii, out _) ? ascii : query.ServiceName;

        // A port of zero keeps that of the request.
        var hasPort = Uri.TryCreate(query.ToString(), UriKind.Absolute, out var address) && address is { IsDefaultPort: false };
        _port = hasPort ? address!.Port : 0;
    }

    public string HostName => _port == 0 || _query.EndpointName is not null ? _host : $"{_host}:{_port}";

    public async ValueTask PopulateAsync(IServiceEndpointBuilder endpoints, CancellationToken cancellationToken)
    {
        if (endpoints.Endpoints.Count > 0)
        {
            return;
        }

        foreach (var endpoint in await FindAsync(endpoints, cancellationToken).ConfigureAwait(false))
        {
            endpoint.Features.Set<IServiceEndpointProvider>(this);
            endpoint.Features.Set<IHostNameFeature>(this);
            endpoints.Endpoints.Add(endpoint);
        }

        if (endpoints.Endpoints.Count > 0 && !_hasProvided)
        {
            _hasProvided = true;
            _names.Add(HostName);
            _stop.Token.Register(() => _names.Remove(HostName));
        }
    }

    public ValueTask DisposeAsync()
    {
        _stop.Cancel();
        return ValueTask.CompletedTask;
    }

    public override string ToString() => "Hostwalk";

    private async Task<IEnumerable<ServiceEndpoint>> FindAsync(IServiceEndpointBuilder endpoints, CancellationToken cancellation)
    {
        // With a choice of schemes, as in https+http://basket, the first that has SRV records wins.
        var schemes = _query.IncludedSchemes.Count > 1 && _port == 0 ? _query.IncludedSchemes : [];
        var labels = _query.EndpointName is { } endpointName ? [endpointName] : schemes;
        var asked = labels.Select(label => _watcher.ServicesAsync(ServiceNames.Of(label, _host), cancellation));
        var services = await Task.WhenAll(asked).ConfigureAwait(false);
        foreach (var (label, service) in labels.Zip(services))
        {
            var servers = await OfServiceAsync(service, endpoints, cancellation).ConfigureAwait(false);
            if (_query.EndpointName is not null)
            {
                return servers.Select(server => ServiceEndpoint.Create(server));
            }

            if (servers.Any())
            {
                return servers.Select(server => ServiceEndpoint.Create(new UriEndPoint(new($"{label}://{server}"))));
            }
        }

        var host = await _watcher.AddressesAsync(_host, cancellation).ConfigureAwait(false);
        endpoints.AddChangeToken(host.Change);
        return host.Items.Select(address => new HostEndpoint(new(address, _port), HostName));
    }

    private async Task<IEnumerable<IPEndPoint>> OfServiceAsync(
        Watched<DnsSrvRecord> service,
        IServiceEndpointBuilder endpoints,
        CancellationToken cancellation
    )
    {
        endpoints.AddChangeToken(service.Change);
        foreach (var peers in service.Items.GroupBy(record => record.Priority).OrderBy(peers => peers.Key))
        {
            var hosts = await Task.WhenAll(peers.Select(record => _watcher.AddressesAsync(record.FullTarget, cancellation)))
                .ConfigureAwait(false);
            Array.ForEach(hosts, host => endpoints.AddChangeToken(host.Change));
            if (Shares.Deal([.. peers.Zip(hosts, (record, host) => (record, host.Items))]) is [_, ..] turns)
            {
                return turns;
            }
        }

        return [];
    }

    // Service discovery's resolver for YARP makes a URL of an endpoint's text, and sets no Host header. So the text is the name.
    private sealed class HostEndpoint(IPEndPoint endPoint, string hostName) : ServiceEndpoint
    {
        public override EndPoint EndPoint => endPoint;

        public override IFeatureCollection Features { get; } = new FeatureCollection();

        public override string ToString() => hostName;
    }
}
