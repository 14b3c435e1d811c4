using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>
/// One connection to a name. It starts with the family that has answered (RFC 8305, section 3), and if cached addresses take
/// no connection, it has the name asked anew and tries what comes of that.
/// </summary>
internal sealed class Dialer(Request request, ResolverState state) : IAddressSupply
{
    private Task<Resolution>? _rest;
    private Resolution? _cached;
    private IPAddress? _preferred;

    /// <exception cref="SocketException">The name has no address, or none took the connection.</exception>
    public async Task<Dialled> ConnectAsync(HappyEyeballs race, CancellationToken cancellation)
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
        var anew = mayHaveChanged && !resolution.HasAnswer ? state.Lookups.Revalidate(request, resolution) : null;
        if (anew is not null)
        {
            resolution = await anew.WaitAsync(cancellation).ConfigureAwait(false);
        }

        DotNetRules.Require(resolution);
        var addresses = DotNetRules.AddressesOf(resolution, request, state.Lookups.Lookup, state.Context);
        var dialled = await race.ConnectAsync(addresses, this, cancellation).ConfigureAwait(false);
        return dialled with { Answer = addresses.Contains(dialled.Address) ? resolution : null };
    }

    /// <summary>
    /// Starts with an address that a balancer has chosen, which holds even in an outage. The name is asked only if it fails.
    /// </summary>
    public Task<Dialled> ConnectAsync(HappyEyeballs race, IPAddress preferred, CancellationToken cancellation)
    {
        _preferred = preferred;
        return race.ConnectAsync([preferred], this, cancellation);
    }

    Task<IPAddress[]>? IAddressSupply.More(bool isInTrouble)
    {
        if (isInTrouble && _preferred is not null)
        {
            _preferred = null;
            return OtherAddressesAsync();
        }

        if (isInTrouble && _cached is { } failed)
        {
            _cached = null;
            _rest = state.Lookups.Revalidate(request, failed);
            if (_rest is not null)
            {
                state.WakeWatches(request.Name);
            }
        }

        var rest = _rest;
        _rest = null;
        return rest is null ? null : AddressesOfAsync(rest);
    }

    private LookupProgress Begin(CancellationToken cancellation)
    {
        if (!Telemetry.IsEnabled)
        {
            return state.Lookups.Begin(request, cancellation);
        }

        LookupProgress progress = default;
        var measured = Telemetry.MeasureAsync(request, state.Context.Clock, () =>
        {
            progress = state.Lookups.Begin(request, cancellation);
            return new(progress.Resolution);
        });
        return progress with { Resolution = measured };
    }

    // If they are from the cache, the next call of More has them asked anew.
    private async Task<IPAddress[]> OtherAddressesAsync()
    {
        var progress = Begin(CancellationToken.None);
        var addresses = await AddressesOfAsync(progress.Resolution).ConfigureAwait(false);
        _cached = progress.IsCached ? await progress.Resolution.ConfigureAwait(false) : null;
        if (!progress.IsCached)
        {
            state.WakeWatches(request.Name);
        }

        return addresses;
    }

    // Early addresses have no round-robin counter, so shuffle them.
    private IPAddress[] Order(IPAddress[] early)
    {
        IPAddress[] addresses = [.. early];
        if (state.Context.Options.SpreadConnections)
        {
            Random.Shared.Shuffle(addresses);
        }

        state.Lookups.Lookup.Sorter.Sort(addresses, null);
        return addresses;
    }

    private async Task<IPAddress[]> AddressesOfAsync(Task<Resolution> resolution)
    {
        await ((Task)resolution).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return resolution.IsCompletedSuccessfully
            ? DotNetRules.AddressesOf(resolution.Result, request, state.Lookups.Lookup, state.Context)
            : [];
    }
}
