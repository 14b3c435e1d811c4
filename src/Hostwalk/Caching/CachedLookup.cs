using System.Runtime.CompilerServices;
using Hostwalk.Lookups;
using Hostwalk.Sources;
using Hostwalk.Threading;

namespace Hostwalk.Caching;

/// <summary>
/// The ways to an answer: each tries the cache, and then waits for a shared look-up. Any thread may call it. A reload replaces
/// it, and with it the cache.
/// </summary>
internal sealed class CachedLookup
{
    // RFC 8767, section 5: how long to wait before giving a stale answer.
    private static readonly TimeSpan StaleAfter = TimeSpan.FromSeconds(1.8);

    private readonly ResolverContext _resolver;
    private readonly Clock _clock;

    public CachedLookup(Lookup lookup, ResolverContext resolver, Action<Resolution> onResolved)
    {
        _resolver = resolver;
        _clock = resolver.Clock;
        Lookup = lookup;
        Cache = new(resolver.Options, _clock);
        Coalescer = new(lookup, Cache, resolver, onResolved);
    }

    public Lookup Lookup { get; }

    public ResolutionCache Cache { get; }

    public LookupCoalescer Coalescer { get; }

    // The path of a hit is inlined by hand: a JIT that has seen mostly misses would take it for a cold one.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ValueTask<Resolution> ResolveAsync(Request request, CancellationToken cancellation)
    {
        var entry = Cache.Find(request);
        if (entry is not null && entry.IsFreshByCoarseClock(_clock))
        {
            entry.CountHit();
            return new(entry.Resolution);
        }

        return ResolveSlowAsync(request, entry, cancellation);
    }

    /// <summary>The same look-up with its steps.</summary>
    public Task<Resolution> ResolveAsync(Request request, Trace trace, CancellationToken cancellation)
    {
        if (TryGet(request, Find(request)) is { } cached)
        {
            trace.Add(new CacheStep(isHit: true, "answered from the cache"));
            return Task.FromResult(cached);
        }

        trace.Add(_resolver.Options.CacheSize == 0 ? [] : [new CacheStep(isHit: false, "not in the cache")]);
        return WaitAsync(Coalescer.StartTraced(request, trace, cancellation.CanBeCanceled), request, cancellation);
    }

    /// <summary>The look-up for a connection, which can start before its end and wants to know if it was a hit.</summary>
    public LookupProgress Begin(Request request, CancellationToken cancellation)
    {
        var (cached, shared, stale) = GetOrJoin(request, Find(request), cancellation);
        return shared is null
            ? new(Task.FromResult(cached!), null, IsCached: true)
            : new(WaitAsync(shared, stale, request, cancellation), shared.EarlyAddresses, IsCached: false);
    }

    /// <summary>Blocks for the answer, and needs no pool thread to get it.</summary>
    public Resolution Resolve(Request request, CancellationToken cancellation)
    {
        var (cached, shared, stale) = GetOrJoin(request, Find(request), cancellation);
        if (shared is null)
        {
            return cached!;
        }

        try
        {
            var fresh = shared.Wait(stale is null ? Timeout.InfiniteTimeSpan : StaleAfter, cancellation);
            return FreshOrStale(fresh, stale, request);
        }
        catch (OperationCanceledException) when (stale is null)
        {
            Coalescer.Cancel(shared);
            throw;
        }
    }

    /// <summary>Asks the sources, though the cache may still hold an answer.</summary>
    public Task<Resolution> RefreshAsync(Request request, CancellationToken cancellation) =>
        WaitAsync(Refresh(request, cancellation.CanBeCanceled), request, cancellation);

    /// <summary>
    /// Asks anew for a name whose cached answer leads to no connection. Null if that was done a moment ago, to no effect.
    /// </summary>
    public Task<Resolution>? Revalidate(Request request, Resolution failed)
    {
        var now = _clock.Now;
        if (Find(request) is { } entry && entry.IsFresh(now) && !Coalescer.IsRunning(entry.Key))
        {
            if (!entry.Resolution.HasAnswerOf(failed))
            {
                return Task.FromResult(entry.Resolution);
            }

            var isAllowed = entry.ClaimRevalidation(now);
            if (!isAllowed)
            {
                return null;
            }
        }

        return RefreshAsync(request, CancellationToken.None);
    }

    /// <summary>For how much longer the cache holds an answer; null if it holds none.</summary>
    public TimeSpan? LifeLeft(Request request)
    {
        var now = _clock.Now;
        return Find(request) is { } entry && entry.IsFresh(now) ? entry.Lifetime.KeepUntil - now : null;
    }

    /// <summary>Drops a name in all its spellings, or every name. What is under way for it will not be stored.</summary>
    public void Forget(string? name)
    {
        Coalescer.Detach(name);
        Cache.Forget(name);
    }

    /// <summary>The answers and their order may differ now.</summary>
    public void OnNetworkChanged()
    {
        Lookup.Sorter.ForgetNetwork();
        Coalescer.Detach(null);
        Cache.ExpireAll();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ValueTask<Resolution> ResolveSlowAsync(Request request, CacheEntry? entry, CancellationToken cancellation)
    {
        var (cached, shared, stale) = GetOrJoin(request, entry ?? FindInLowerCase(request), cancellation);
        return shared is null ? new(cached!) : new(WaitAsync(shared, stale, request, cancellation));
    }

    private CacheEntry? Find(Request request) => Cache.Find(request) ?? FindInLowerCase(request);

    private CacheEntry? FindInLowerCase(Request request) =>
        CacheKey.IsFolded(request, Lookup) ? Cache.FindInLowerCase(request) : null;

    /// <summary>A fresh answer, or else the look-up to wait for, with any expired entry that may be served if it fails.</summary>
    private (Resolution? Cached, SharedLookup? Shared, CacheEntry? Stale) GetOrJoin(
        Request request,
        CacheEntry? entry,
        CancellationToken cancellation
    )
    {
        while (true)
        {
            if (TryGet(request, entry) is { } cached)
            {
                return (cached, null, null);
            }

            // With a stale entry at hand, the look-up goes on without its caller, to replace that entry if it can.
            var stale = _resolver.Options.ServeStaleFor > TimeSpan.Zero && entry?.MayServeStale(_clock.Now) == true ? entry : null;
            var shared = Coalescer.JoinOrStart(request, entry, mayCancel: stale is null && cancellation.CanBeCanceled);
            if (shared is not null)
            {
                return (null, shared, stale);
            }

            entry = Find(request);
        }
    }

    /// <summary>The entry's answer, if it is fresh. If it will not be for much longer, this starts its refresh.</summary>
    private Resolution? TryGet(Request request, CacheEntry? entry)
    {
        if (entry is null)
        {
            return null;
        }

        var now = _clock.Now;
        if (!entry.IsFresh(now))
        {
            return null;
        }

        var isToRefresh = entry.ClaimRefresh(now);
        if (isToRefresh)
        {
            _resolver.Machine.Pool(new GuardedWorkItem<Request>(expiring => Refresh(expiring, mayCancel: false), request));
        }

        entry.CountHit();
        return entry.SpelledAs(request.Name);
    }

    private SharedLookup Refresh(Request request, bool mayCancel)
    {
        SharedLookup? shared = null;
        while (shared is null)
        {
            shared = Coalescer.JoinOrStart(request, Find(request), mayCancel);
        }

        return shared;
    }

    private Task<Resolution> WaitAsync(SharedLookup shared, CacheEntry? stale, Request request, CancellationToken cancellation) =>
        stale is null
            ? WaitAsync(shared, request, cancellation)
            : WaitOrServeStaleAsync(shared.WaitAsync(), stale, request, cancellation);

    private Task<Resolution> WaitAsync(SharedLookup shared, Request request, CancellationToken cancellation)
    {
        var result = shared.WaitAsync();
        var isUsableAsItIs = shared.Request.Name == request.Name && (!cancellation.CanBeCanceled || result.IsCompleted);
        return isUsableAsItIs ? result : WaitOrCancelAsync(shared, result, request, cancellation);
    }

    private async Task<Resolution> WaitOrCancelAsync(
        SharedLookup shared,
        Task<Resolution> result,
        Request request,
        CancellationToken cancellation
    )
    {
        try
        {
            var resolution = await result.WaitAsync(cancellation).ConfigureAwait(false);
            return resolution.SpelledAs(request.Name);
        }
        catch (OperationCanceledException)
        {
            Coalescer.Cancel(shared);
            throw;
        }
    }

    private async Task<Resolution> WaitOrServeStaleAsync(
        Task<Resolution> result,
        CacheEntry stale,
        Request request,
        CancellationToken cancellation
    )
    {
        Task waiting = result.WaitAsync(StaleAfter, _clock.Provider, cancellation);
        await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        return FreshOrStale(result.IsCompleted ? await result.ConfigureAwait(false) : null, stale, request);
    }

    private Resolution FreshOrStale(Resolution? fresh, CacheEntry? stale, Request request)
    {
        if (stale is null || fresh is { IsOutage: false })
        {
            return fresh!.SpelledAs(request.Name);
        }

        return Cache.ServeStale(stale).SpelledAs(request.Name);
    }
}

/// <summary>A look-up as a connection follows it.</summary>
/// <param name="Resolution">Its end.</param>
/// <param name="EarlyAddresses">Completes if one family's addresses come well before that; null if they cannot.</param>
/// <param name="IsCached">Whether no source was asked for it.</param>
internal readonly record struct LookupProgress(Task<Resolution> Resolution, Task<IPAddress[]>? EarlyAddresses, bool IsCached);
