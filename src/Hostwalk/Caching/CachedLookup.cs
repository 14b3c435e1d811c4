using System.Runtime.CompilerServices;
using Hostwalk.Lookups;
using Hostwalk.Sources;
using Hostwalk.Threading;

namespace Hostwalk.Caching;

/// <summary>
/// The ways to an answer: from the cache, or from a shared look-up that the caller awaits or blocks for. A reload replaces it.
/// </summary>
internal sealed class CachedLookup
{
    // RFC 8767, section 5: how long to wait before giving a stale answer.
    private static readonly TimeSpan StaleAfter = TimeSpan.FromSeconds(1.8);

    private readonly ResolverContext _resolver;
    private readonly Clock _clock;
    private readonly EntryTable _entries;

    public CachedLookup(Lookup lookup, ResolverContext resolver, Action<Resolution> onResolved)
    {
        Lookup = lookup;
        Board = new(lookup, resolver, onResolved);
        _resolver = resolver;
        _clock = resolver.Clock;
        _entries = Board.Entries;
    }

    public Lookup Lookup { get; }

    public LookupCoalescer Board { get; }

    // The path of a hit is inlined by hand: a JIT that has seen mostly misses would take it for a cold one.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ValueTask<Resolution> ResolveAsync(Request request, CancellationToken cancellation)
    {
        var entry = _entries.Find(request);
        if (entry is not null && entry.IsSurelyYoung)
        {
            entry.Use();
            return new(entry.Resolution);
        }

        return ResolveWithCareAsync(request, entry, cancellation);
    }

    /// <summary>The same look-up with its steps. It shares no one else's, whose steps were not collected.</summary>
    public ValueTask<Resolution> ResolveAsync(Request request, Trace trace, CancellationToken cancellation)
    {
        if (Hit(request, Find(request)) is { } cached)
        {
            trace.Add(new CacheStep(isHit: true, "answered from the cache"));
            return new(cached);
        }

        trace.Add(_resolver.Options.CacheSize == 0 ? [] : [new CacheStep(isHit: false, "not in the cache")]);
        return new(Await(Board.Join(request, Waiting.Awaits, cancellation.CanBeCanceled, trace), request, cancellation));
    }

    /// <summary>The look-up for a connection, which can start before its end and wants to know if it was a hit.</summary>
    public Progress Begin(Request request, CancellationToken cancellation)
    {
        var entry = Find(request);
        if (Hit(request, entry) is { } cached)
        {
            return new(Task.FromResult(cached), null, IsCached: true);
        }

        var (resolution, flight) = Miss(request, entry, cancellation);
        return new(resolution, flight?.EarlyAddresses, IsCached: false);
    }

    public Resolution Resolve(Request request, CancellationToken cancellation)
    {
        var entry = Find(request);
        if (Hit(request, entry) is { } cached)
        {
            return cached;
        }

        var standIn = StandInFor(entry);
        var ticket = Board.Join(request, Waiting.Blocks, mayLeave: standIn is null && cancellation.CanBeCanceled);
        if (ticket.SharedLookup is not { } flight)
        {
            return ticket.Resolution.Result.SpelledAs(request.Name);
        }

        try
        {
            var hasLanded = ticket.Landing.Wait(standIn is null ? Timeout.InfiniteTimeSpan : StaleAfter, cancellation);
            return FreshOrStale(hasLanded ? flight.Result : null, standIn, request);
        }
        catch (OperationCanceledException) when (standIn is null)
        {
            Board.Leave(flight);
            throw;
        }
    }

    /// <summary>Asks the sources, though the cache may still hold an answer.</summary>
    public Task<Resolution> RefreshAsync(Request request, CancellationToken cancellation) =>
        Await(Board.Join(request, Waiting.Refreshes, cancellation.CanBeCanceled), request, cancellation);

    /// <summary>For how much longer the cache holds an answer; null if it holds none.</summary>
    public TimeSpan? LifeLeft(Request request)
    {
        var now = _clock.Now;
        return Find(request) is { } entry && entry.IsFresh(now) ? entry.Lifetime.KeepUntil - now : null;
    }

    /// <summary>The answers and their order may differ now.</summary>
    public void OnNetworkChanged()
    {
        Lookup.Sorter.ForgetNetwork();
        Board.ExpireAll();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ValueTask<Resolution> ResolveWithCareAsync(Request request, CacheEntry? entry, CancellationToken cancellation)
    {
        entry ??= FindFolded(request);
        return Hit(request, entry) is { } cached ? new(cached) : new(Miss(request, entry, cancellation).Resolution);
    }

    private CacheEntry? Find(Request request) => _entries.Find(request) ?? FindFolded(request);

    private CacheEntry? FindFolded(Request request)
    {
        if (!CacheKey.IsFolded(request, Lookup))
        {
            return null;
        }

        Span<char> folded = stackalloc char[request.Name.Length];
        CacheKey.Fold(folded, request.Name);
        return _entries.Find(request, folded);
    }

    /// <summary>The entry's answer, if it still holds. If it will not for much longer, this starts its refresh.</summary>
    private Resolution? Hit(Request request, CacheEntry? entry)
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
            _resolver.Machine.Pool(
                new GuardedWorkItem<(LookupCoalescer Board, Request Request)>(
                    static refresh => refresh.Board.Join(refresh.Request, Waiting.Refreshes, mayLeave: false),
                    (Board, request)
                )
            );
        }

        entry.Use();
        return entry.SpelledAs(request.Name);
    }

    // Where an entry can stand in, the look-up goes on without its caller, and replaces that entry if it succeeds.
    private (Task<Resolution> Resolution, SharedLookup? SharedLookup) Miss(Request request, CacheEntry? entry, CancellationToken cancellation)
    {
        var standIn = StandInFor(entry);
        var ticket = Board.Join(request, Waiting.Awaits, mayLeave: standIn is null && cancellation.CanBeCanceled);
        var resolution = standIn is null
            ? Await(ticket, request, cancellation)
            : AwaitOrStandInAsync(ticket.Resolution, standIn, request, cancellation);
        return (resolution, ticket.SharedLookup);
    }

    private CacheEntry? StandInFor(CacheEntry? expired) =>
        _resolver.Options.ServeStaleFor > TimeSpan.Zero && expired?.MayServeStale(_clock.Now) == true ? expired : null;

    private Task<Resolution> Await(Ticket ticket, Request request, CancellationToken cancellation)
    {
        var needsNoCare =
            ticket.SharedLookup?.Request.Name == request.Name && (!cancellation.CanBeCanceled || ticket.Landing.IsCompleted);
        return needsNoCare ? ticket.Resolution : AwaitAsync(ticket, request, cancellation);
    }

    private async Task<Resolution> AwaitAsync(Ticket ticket, Request request, CancellationToken cancellation)
    {
        try
        {
            var resolution = await ticket.Resolution.WaitAsync(cancellation).ConfigureAwait(false);
            return resolution.SpelledAs(request.Name);
        }
        catch (OperationCanceledException) when (ticket.SharedLookup is { } flight)
        {
            Board.Leave(flight);
            throw;
        }
    }

    private async Task<Resolution> AwaitOrStandInAsync(
        Task<Resolution> landing,
        CacheEntry standIn,
        Request request,
        CancellationToken cancellation
    )
    {
        Task waiting = landing.WaitAsync(StaleAfter, _clock.Provider, cancellation);
        await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        return FreshOrStale(landing.IsCompleted ? await landing.ConfigureAwait(false) : null, standIn, request);
    }

    private Resolution FreshOrStale(Resolution? fresh, CacheEntry? standIn, Request request)
    {
        if (standIn is null || fresh is { IsOutage: false })
        {
            return fresh!.SpelledAs(request.Name);
        }

        return Board.ServeStale(request, standIn).SpelledAs(request.Name);
    }
}

/// <summary>A look-up as a connection follows it.</summary>
/// <param name="Resolution">Its end.</param>
/// <param name="EarlyAddresses">Ends if one family's addresses come well before that; null if they cannot.</param>
/// <param name="IsCached">Whether no source was asked for it.</param>
internal readonly record struct Progress(Task<Resolution> Resolution, Task<IPAddress[]>? EarlyAddresses, bool IsCached);
