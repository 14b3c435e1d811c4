using System.Net;
using Hostwalk.Clients;
using Yarp.ReverseProxy.Configuration;
using Yarp.ReverseProxy.Forwarder;
using Yarp.ReverseProxy.ServiceDiscovery;

namespace Hostwalk.Yarp;

/// <summary>
/// Makes a destination <c>name[address]</c> of each address of a destination's name. A name without addresses stays as it is
/// written until it has some. So does one that a proxy or the program's own transport resolves, and that is not asked for.
/// </summary>
/// <remarks>YARP filters one cluster at a time, so it needs no lock.</remarks>
internal sealed class ClusterFilter(DestinationNames names, IDestinationResolver resolver, IForwarderHttpClientFactory clients)
    : IProxyConfigFilter
{
    /// <summary>The key of a destination's metadata that has the name which its address stands for.</summary>
    public const string Name = "Hostwalk.Name";

    // Reading a cluster's settings runs the program's callbacks, which need not run again for each change in DNS.
    private readonly Dictionary<string, (HttpClientConfig? Config, SocketsHttpHandler Handler)> _settings = [];

    public ValueTask<RouteConfig> ConfigureRouteAsync(RouteConfig route, ClusterConfig? cluster, CancellationToken cancel) =>
        new(route);

    public async ValueTask<ClusterConfig> ConfigureClusterAsync(ClusterConfig cluster, CancellationToken cancel)
    {
        if (cluster.Destinations is null || resolver is not DestinationResolver || clients is not ClientFactory factory)
        {
            return cluster;
        }

        var settings = SettingsOf(cluster, factory);
        var expanding = cluster.Destinations.Select(each => ExpandAsync(each.Key, each.Value, settings, cancel));
        var expanded = await Task.WhenAll(expanding).ConfigureAwait(false);
        return cluster with { Destinations = expanded.SelectMany(each => each).ToDictionary(StringComparer.OrdinalIgnoreCase) };
    }

    // As the Host header has it.
    private static string AuthorityOf(Uri uri) => uri.IsDefaultPort ? uri.IdnHost : $"{uri.IdnHost}:{uri.Port}";

    private static DestinationConfig With(DestinationConfig destination, string key, string value) =>
        destination with
        {
            Metadata = new Dictionary<string, string>(destination.Metadata ?? new Dictionary<string, string>()) { [key] = value },
        };

    private static DestinationConfig At(DestinationConfig destination, Uri named, IPAddress address)
    {
        string? Moved(string? text) =>
            Uri.TryCreate(text, UriKind.Absolute, out var uri) && uri.Host == named.Host
                ? new UriBuilder(uri) { Host = $"{address}" }.Uri.AbsoluteUri
                : text;

        var hasOwnHost = !string.IsNullOrEmpty(destination.Host);
        var hasOtherHealthHost = Moved(destination.Health) == destination.Health && !string.IsNullOrEmpty(destination.Health);
        var moved = destination with
        {
            Address = Moved(destination.Address)!,
            Health = Moved(destination.Health),
            Host = hasOwnHost ? destination.Host : AuthorityOf(named),
        };
        return hasOtherHealthHost && !hasOwnHost ? With(moved, ProbeFactory.HasOtherHealthHost, "true") : moved;
    }

    private SocketsHttpHandler SettingsOf(ClusterConfig cluster, ClientFactory factory)
    {
        if (!_settings.TryGetValue(cluster.ClusterId, out var known) || known.Config != cluster.HttpClient)
        {
            known = (cluster.HttpClient, factory.SettingsOf(cluster));
            _settings[cluster.ClusterId] = known;
        }

        return known.Handler;
    }

    private async Task<(string Id, DestinationConfig Config)[]> ExpandAsync(
        string id,
        DestinationConfig destination,
        SocketsHttpHandler settings,
        CancellationToken cancellation
    )
    {
        var isUrl = Uri.TryCreate(destination.Address, UriKind.Absolute, out var uri) && uri.Scheme is "http" or "https";
        var isDirect = isUrl && settings.ConnectCallback is null && !RequestRules.IsProxied(settings, uri!);
        var servers = isDirect ? await names.LoadAsync(uri!.IdnHost).WaitAsync(cancellation).ConfigureAwait(false) : null;
        if (servers is null)
        {
            return [(id, destination)];
        }

        var named = With(destination, Name, uri!.IdnHost);
        return servers.Current.Endpoints is [_, ..] endpoints
            ? Array.ConvertAll(endpoints, server => ($"{id}[{server.Address}]", At(named, uri, server.Address)))
            : [(id, named)];
    }
}
