using System.Diagnostics.CodeAnalysis;
using System.Net;
using Hostwalk.Balancing;
using Hostwalk.Names;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.ServiceDiscovery;

namespace Hostwalk.ServiceDiscovery;

internal sealed class EndpointProviderFactory(HostResolver resolver) : IServiceEndpointProviderFactory
{
    public bool TryCreateProvider(ServiceEndpointQuery query, [NotNullWhen(true)] out IServiceEndpointProvider? provider)
    {
        provider = ChangeTokenWatcher.IsName(query.ServiceName) ? new EndpointProvider(resolver, query) : null;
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

    public EndpointProvider(HostResolver resolver, ServiceEndpointQuery query)
    {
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

        foreach (var endPoint in await FindAsync(endpoints, cancellationToken).ConfigureAwait(false))
        {
            var features = new FeatureCollection();
            features.Set<IServiceEndpointProvider>(this);
            features.Set<IHostNameFeature>(this);
            endpoints.Endpoints.Add(ServiceEndpoint.Create(endPoint, features));
        }
    }

    public ValueTask DisposeAsync()
    {
        _stop.Cancel();
        return ValueTask.CompletedTask;
    }

    public override string ToString() => "Hostwalk";

    private async Task<IEnumerable<EndPoint>> FindAsync(IServiceEndpointBuilder endpoints, CancellationToken cancellation)
    {
        if (_query.EndpointName is { } endpointName)
        {
            return await OfServiceAsync(ServiceNames.Of(endpointName, _host), endpoints, cancellation).ConfigureAwait(false);
        }

        // With a choice of schemes, as in https+http://basket, the first that has SRV records wins.
        var schemes = _query.IncludedSchemes.Count > 1 && _port == 0 ? _query.IncludedSchemes : [];
        foreach (var scheme in schemes)
        {
            var servers = await OfServiceAsync(ServiceNames.Of(scheme, _host), endpoints, cancellation).ConfigureAwait(false);
            if (servers.Any())
            {
                return servers.Select(server => new UriEndPoint(new($"{scheme}://{server}")));
            }
        }

        return await OfHostAsync(endpoints, cancellation).ConfigureAwait(false);
    }

    private async Task<IEnumerable<IPEndPoint>> OfHostAsync(IServiceEndpointBuilder endpoints, CancellationToken cancellation)
    {
        var host = await _watcher.AddressesAsync(_host, cancellation).ConfigureAwait(false);
        endpoints.AddChangeToken(host.Change);
        return host.Items.Select(address => new IPEndPoint(address, _port));
    }

    private async Task<IEnumerable<IPEndPoint>> OfServiceAsync(
        string name,
        IServiceEndpointBuilder endpoints,
        CancellationToken cancellation
    )
    {
        var service = await _watcher.ServicesAsync(name, cancellation).ConfigureAwait(false);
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
}
