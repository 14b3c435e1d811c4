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

    /// <param name="resolver">Watches the names.</param>
    /// <param name="earlier">The resolver that this one replaces, whose results it starts from.</param>
    public DestinationResolver(HostResolver resolver, IDestinationResolver? earlier)
    {
        _watcher = new(resolver, _stop.Token);
        _earlier = earlier;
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

    // As the Host header has it.
    private static string AuthorityOf(Uri uri) => uri.IsDefaultPort ? uri.IdnHost : $"{uri.IdnHost}:{uri.Port}";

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
        var metadata = new Dictionary<string, string>(destination.Metadata ?? new Dictionary<string, string>())
        {
            [NamingForwarder.Name] = named.IdnHost,
        };
        if (!hasOwnHost && Moved(destination.Health) == destination.Health && !string.IsNullOrEmpty(destination.Health))
        {
            metadata[ProbeFactory.HasOtherHealthHost] = "true";
        }

        return destination with
        {
            Address = Moved(destination.Address)!,
            Health = Moved(destination.Health),
            Host = hasOwnHost ? destination.Host : AuthorityOf(named),
            Metadata = metadata,
        };
    }

    private async Task<Watched<IPAddress>?> AddressesOfAsync(DestinationConfig destination, CancellationToken cancellation) =>
        Uri.TryCreate(destination.Address, UriKind.Absolute, out var uri) && ChangeTokenWatcher.IsName(uri.DnsSafeHost)
            ? await _watcher.AddressesAsync(uri.DnsSafeHost, cancellation).ConfigureAwait(false)
            : null;
}
