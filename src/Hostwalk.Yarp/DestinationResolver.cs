using System.Net;
using Hostwalk.Balancing;
using Yarp.ReverseProxy.Configuration;
using Yarp.ReverseProxy.ServiceDiscovery;

namespace Hostwalk.Yarp;

/// <summary>
/// Makes a destination <c>name[address]</c> of each address. It never throws: that would stop YARP's start, or freeze its
/// routes for five minutes. A name without addresses stays as it is written until it has some.
/// </summary>
internal sealed class DestinationResolver : IDestinationResolver, IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly ChangeTokenWatcher _watcher;

    public DestinationResolver(HostResolver resolver) => _watcher = new(resolver, _stop.Token);

    public async ValueTask<ResolvedDestinationCollection> ResolveDestinationsAsync(
        IReadOnlyDictionary<string, DestinationConfig> destinations,
        CancellationToken cancellationToken
    )
    {
        var watched = await Task.WhenAll(destinations.Values.Select(each => AddressesOfAsync(each, cancellationToken)))
            .ConfigureAwait(false);
        var resolved = new Dictionary<string, DestinationConfig>(StringComparer.OrdinalIgnoreCase);
        foreach (var ((name, destination), current) in destinations.Zip(watched))
        {
            if (current is not { Items.Count: > 0 })
            {
                resolved[name] = destination;
                continue;
            }

            foreach (var address in current.Items)
            {
                resolved[$"{name}[{address}]"] = At(destination, address);
            }
        }

        return new(resolved, new AnyChange([.. watched.OfType<Watched<IPAddress>>().Select(current => current.Change)]));
    }

    public void Dispose() => _stop.Cancel();

    private static DestinationConfig At(DestinationConfig destination, IPAddress address)
    {
        var named = new Uri(destination.Address);
        string? Moved(string? text) =>
            Uri.TryCreate(text, UriKind.Absolute, out var uri) && uri.Host == named.Host
                ? new UriBuilder(uri) { Host = $"{address}" }
                    .Uri
                    .AbsoluteUri
                : text;

        return destination with
        {
            Address = Moved(destination.Address)!,
            Health = Moved(destination.Health),
            Host = string.IsNullOrEmpty(destination.Host) ? named.Authority : destination.Host,
        };
    }

    private async Task<Watched<IPAddress>?> AddressesOfAsync(DestinationConfig destination, CancellationToken cancellation) =>
        Uri.TryCreate(destination.Address, UriKind.Absolute, out var uri) && ChangeTokenWatcher.IsName(uri.DnsSafeHost)
            ? await _watcher.AddressesAsync(uri.DnsSafeHost, cancellation).ConfigureAwait(false)
            : null;
}
