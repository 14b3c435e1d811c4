using System.Runtime.CompilerServices;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>
/// The ways to an answer: each tries the cache, and then waits for a shared look-up. Any thread may call it.
/// </summary>
internal sealed class CachedLookup
{
    // RFC 8767, section 5: how long to wait before giving a stale answer.
    private static readonly TimeSpan StaleAfter = TimeSpan.FromSeconds(1.8);

    private readonly ResolverContext _resolver;
    private readonly Clock _clock;
    private readonly Action _beforeMiss;

    /// <param name="lookup">Asks the sources.</param>
    /// <param name="resolver">The resolver's options, clock and machine.</param>
    /// <param name="beforeMiss">Called before the sources are asked. It may call <see cref="OnReload"/>.</param>
    /// <param name="onResolved">Gets each result of the sources.</param>
    public CachedLookup(Lookup lookup, ResolverContext resolver, Action beforeMiss, Action<Resolution> onResolved)
    {
        _beforeMiss = beforeMiss;
        _resolver = resolver;
        _clock = resolver.Clock;
        Cache = new(resolver.Options, _clock);
        Coalescer = new(lookup, Cache, resolver, onResolved);
    }

    public Lookup Lookup => Coalescer.Lookup;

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

        return ResolveSlowAsync(request, cancellation);
    }

    /// <summary>The same look-up with its steps.</summary>
    public Task<Resolution> ResolveAsync(Request request, Trace trace, CancellationToken cancellation)
    {
        if (TryGet(request, Find(request)) is { } cached)
        {
            trace.Add(new CacheStep(isHit: true, "answered from the cache"));
            return Task.FromResult(cached);
        }

        _beforeMiss();
        trace.Add(_resolver.Options.CacheSize == 0 ? [] : [new CacheStep(isHit: false, "not in the cache")]);
        return WaitAsync(Coalescer.StartTraced(request, trace, cancellation.CanBeCanceled), request, cancellation);
    }

    /// <summary>The look-up for a connection, which can start before its end and wants to know if it was a hit.</summary>
    public LookupProgress Begin(Request request, CancellationToken cancellation)
    {
        var (cached, shared, stale) = GetOrJoin(request, cancellation);
        return shared is null
            ? new(Task.FromResult(cached!), null, IsCached: true)
            : new(WaitAsync(shared, stale, request, cancellation), shared.EarlyAddresses, IsCached: false);
    }

    /// <summary>Blocks for the answer, and needs no pool thread to get it from a plain server.</summary>
    public Resolution Resolve(Request request, CancellationToken cancellation)
    {
        var (cached, shared, stale) = GetOrJoin(request, cancellation);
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
        if (Find(request) is { } entry && entry.IsFresh(entry.Now(_clock)) && !Coalescer.IsRunning(entry.Key))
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

    /// <summary>
    /// Asks anew for an answer that is fresh but older than this, and blocks a while for that. In an outage it stays.
    /// </summary>
    public void RefreshIfOlder(Request request, TimeSpan age)
    {
        if (Find(request) is not { } entry || !Lookup.IsRemote(entry.Resolution.Source))
        {
            return;
        }

        var now = entry.Now(_clock);
        if (entry.IsFresh(now) && now > entry.StoredAt + age)
        {
            Refresh(request, mayCancel: false).Wait(StaleAfter, CancellationToken.None);
        }
    }

    /// <summary>For how much longer the cache holds an answer; null if it holds none.</summary>
    public TimeSpan? LifeLeft(Request request)
    {
        if (Find(request) is not { } entry)
        {
            return null;
        }

        var now = entry.Now(_clock);
        return entry.IsFresh(now) ? entry.Lifetime.KeepUntil - now : null;
    }

    /// <summary>Drops a name in all its spellings, or every name. What is under way for it will not be stored.</summary>
    public void Forget(string? name)
    {
        Coalescer.Detach(name);
        Cache.ForEach(entry => entry.DropIf(isOutdated: true), name);
    }

    /// <summary>
    /// Every name is asked anew by the new settings. An answer that they do not bear on may still be served as stale.
    /// </summary>
    public void OnReload(Lookup next)
    {
        var keepsStale = _resolver.Options.ServeStaleFor > TimeSpan.Zero;
        lock (Cache.Lock)
        {
            var previous = Lookup;
            Coalescer.Lookup = next;
            Coalescer.Detach(null);
            Cache.ForEach(entry =>
            {
                entry.Expire();
                entry.DropIf(!keepsStale || ReloadEffect.BearsOn(entry.Key, entry.Resolution, previous, next));
            });
        }
    }

    /// <summary>
    /// The host may be on another network, so every name is asked anew. The entries can still be served as stale.
    /// </summary>
    public void OnAddressesChanged()
    {
        Lookup.Sorter.ForgetNetwork();
        Coalescer.Detach(null);
        Cache.ForEach(entry => entry.Expire());
    }

    /// <summary>
    /// The answers hold, but another of their addresses may now be the best. Each is sorted again at its next hit.
    /// </summary>
    public void OnRoutesChanged()
    {
        Lookup.Sorter.ForgetNetwork();
        Cache.ForEach(entry => entry.MarkForSorting());
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ValueTask<Resolution> ResolveSlowAsync(Request request, CancellationToken cancellation)
    {
        var (cached, shared, stale) = GetOrJoin(request, cancellation);
        return shared is null ? new(cached!) : new(WaitAsync(shared, stale, request, cancellation));
    }

    private CacheEntry? Find(Request request) =>
        CacheKey.IsFolded(request, Lookup) ? Cache.FindInLowerCase(request) : Cache.Find(request);

    /// <summary>A fresh answer, or else the look-up to wait for, with any expired entry that may be served if it fails.</summary>
    private (Resolution? Cached, SharedLookup? Shared, CacheEntry? Stale) GetOrJoin(
        Request request,
        CancellationToken cancellation
    )
    {
        while (true)
        {
            var entry = Find(request);
            if (TryGet(request, entry) is { } cached)
            {
                return (cached, null, null);
            }

            _beforeMiss();

            // With a stale entry at hand, the look-up goes on without its caller, to replace that entry if it can.
            var stale = MayServeStale(entry) ? entry : null;
            var shared = Coalescer.JoinOrStart(request, entry, mayCancel: stale is null && cancellation.CanBeCanceled);
            if (shared is not null)
            {
                return (null, shared, stale);
            }
        }
    }

    /// <summary>The entry's answer, if it is fresh. If it will not be for much longer, this starts its refresh.</summary>
    private Resolution? TryGet(Request request, CacheEntry? entry)
    {
        if (entry is null)
        {
            return null;
        }

        var now = entry.Now(_clock);
        if (!entry.IsFresh(now))
        {
            return null;
        }

        if (entry.NeedsSorting)
        {
            entry = Cache.Reorder(entry, Lookup.SortedAgain(entry.Resolution));
        }

        var isToRefresh = entry.ClaimRefresh(now);
        if (isToRefresh)
        {
            _resolver.Machine.Pool(new GuardedWorkItem<Request>(RefreshInBackground, request));
        }

        entry.CountHit();
        return entry.SpelledAs(request.Name);
    }

    private void RefreshInBackground(Request request) => Refresh(request, mayCancel: false);

    private bool MayServeStale(CacheEntry? entry) =>
        _resolver.Options.ServeStaleFor > TimeSpan.Zero && entry?.MayServeStale(entry.Now(_clock)) == true;

    private SharedLookup Refresh(Request request, bool mayCancel)
    {
        _beforeMiss();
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
