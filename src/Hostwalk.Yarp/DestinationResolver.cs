using System.Net;
using Hostwalk.Balancing;
using Microsoft.Extensions.Primitives;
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
    private readonly IDestinationResolver? _earlier;
    private readonly DestinationNames _names;

    /// <param name="resolver">Watches the names.</param>
    /// <param name="earlier">The resolver that this one replaces, whose results it starts from.</param>
    /// <param name="names">Learns which name each address stands for.</param>
    public DestinationResolver(HostResolver resolver, IDestinationResolver? earlier, DestinationNames names)
    {
        _watcher = new(resolver, _stop.Token);
        _earlier = earlier;
        _names = names;
    }

    public async ValueTask<ResolvedDestinationCollection> ResolveDestinationsAsync(
        IReadOnlyDictionary<string, DestinationConfig> destinations,
        CancellationToken cancellationToken
    )
    {
        var given = _earlier is null
            ? null
            : await _earlier.ResolveDestinationsAsync(destinations, cancellationToken).ConfigureAwait(false);
        destinations = given?.Destinations ?? destinations;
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

            _names.Set(new(destination.Address), current.Items);
            foreach (var address in current.Items)
            {
                resolved[$"{name}[{address}]"] = At(destination, address);
            }
        }

        IChangeToken?[] tokens = [given?.ChangeToken, .. watched.Select(current => current?.Change)];
        return new(resolved, new AnyChange([.. tokens.OfType<IChangeToken>()]));
    }

    public void Dispose()
    {
        _stop.Cancel();
        (_earlier as IDisposable)?.Dispose();
    }

    private static DestinationConfig At(DestinationConfig destination, IPAddress address)
    {
        var named = new Uri(destination.Address);
        string? Moved(string? text) =>
            Uri.TryCreate(text, UriKind.Absolute, out var uri) && uri.Host == named.Host
                ? new UriBuilder(uri) { Host = $"{address}" }
                    .Uri
                    .AbsoluteUri
                : text;

        var hasOwnHost = !string.IsNullOrEmpty(destination.Host);
        var metadata = new Dictionary<string, string>(destination.Metadata ?? new Dictionary<string, string>());
        if (!hasOwnHost && Moved(destination.Health) == destination.Health && !string.IsNullOrEmpty(destination.Health))
        {
            metadata[ProbeFactory.HasOtherHealthHost] = "true";
        }

        return destination with
        {
            Address = Moved(destination.Address)!,
            Health = Moved(destination.Health),
            Host = hasOwnHost ? destination.Host : DestinationNames.AuthorityOf(named),
            Metadata = metadata.Count > 0 ? metadata : destination.Metadata,
        };
    }

    private async Task<Watched<IPAddress>?> AddressesOfAsync(DestinationConfig destination, CancellationToken cancellation) =>
        Uri.TryCreate(destination.Address, UriKind.Absolute, out var uri) && ChangeTokenWatcher.IsName(uri.DnsSafeHost)
            ? await _watcher.AddressesAsync(uri.DnsSafeHost, cancellation).ConfigureAwait(false)
            : null;
}
