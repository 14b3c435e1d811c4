using Hostwalk.Caching;
using Hostwalk.Lookups;
using Hostwalk.Metrics;
using Hostwalk.Sources;

namespace Hostwalk.Connecting;

/// <summary>
/// One connection to a name. It starts with the family that has answered (RFC 8305, section 3), and if cached addresses take
/// no connection, it has the name asked anew and tries what comes of that.
/// </summary>
internal sealed class Dialer(Request request, CachedLookup cache, ResolverContext resolver) : IAddressSupply
{
    private Task<Resolution>? _rest;
    private Resolution? _cached;

    /// <exception cref="SocketException">The name has no address, or none took the connection.</exception>
    public async Task<Socket> ConnectAsync(HappyEyeballs race, CancellationToken cancellation)
    {
        var progress = Begin(cancellation);
        if (progress.EarlyAddresses is { } early)
        {
            await Task.WhenAny(progress.Resolution, early).ConfigureAwait(false);
        }

        if (!progress.Resolution.IsCompleted && progress.EarlyAddresses is { IsCompleted: true } known)
        {
            _rest = progress.Resolution;
            return await race.ConnectAsync(Order(await known.ConfigureAwait(false)), this, cancellation).ConfigureAwait(false);
        }

        var resolution = await progress.Resolution.ConfigureAwait(false);
        var mayHaveChanged = progress.IsCached && Lookup.IsRemote(resolution.Source);
        _cached = mayHaveChanged && resolution.HasAnswer ? resolution : null;

        // A container's name is gone while it restarts, and a cached denial must not prolong that.
        var anew = mayHaveChanged && !resolution.HasAnswer ? cache.Revalidate(request, resolution) : null;
        if (anew is not null)
        {
            resolution = await anew.WaitAsync(cancellation).ConfigureAwait(false);
        }

        var addresses = DotNetRules.AddressesOf(DotNetRules.Require(resolution), request, cache.Lookup, resolver);
        return await race.ConnectAsync(addresses, this, cancellation).ConfigureAwait(false);
    }

    Task<IPAddress[]>? IAddressSupply.More(bool isInTrouble)
    {
        if (isInTrouble && _cached is { } failed)
        {
            _cached = null;
            _rest = cache.Revalidate(request, failed);
        }

        var rest = _rest;
        _rest = null;
        return rest is null ? null : AddressesOfAsync(rest);
    }

    private LookupProgress Begin(CancellationToken cancellation)
    {
        if (!Telemetry.IsEnabled)
        {
            return cache.Begin(request, cancellation);
        }

        LookupProgress progress = default;
        var measured = Telemetry.MeasureAsync(request.Name, resolver.Clock, () =>
        {
            progress = cache.Begin(request, cancellation);
            return new(progress.Resolution);
        });
        return progress with { Resolution = measured };
    }

    // Early addresses have no round-robin counter, so shuffle them.
    private IPAddress[] Order(IPAddress[] early)
    {
        IPAddress[] addresses = [.. early];
        if (resolver.Options.SpreadConnections)
        {
            Random.Shared.Shuffle(addresses);
        }

        cache.Lookup.Sorter.Sort(addresses, null);
        return addresses;
    }

    private async Task<IPAddress[]> AddressesOfAsync(Task<Resolution> resolution)
    {
        await ((Task)resolution).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return resolution.IsCompletedSuccessfully
            ? DotNetRules.AddressesOf(resolution.Result, request, cache.Lookup, resolver)
            : [];
    }
}
