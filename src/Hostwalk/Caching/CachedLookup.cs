using System.Runtime.CompilerServices;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Sources;

namespace Hostwalk.Caching;

/// <summary>
/// The cache in front of one snapshot's look-ups, and the sharing of those under way. A reload replaces it whole.
/// </summary>
internal sealed class CachedLookup(
    Lookup lookup,
    ResolverOptions options,
    Action<Resolution> onResolved,
    CancellationToken disposal
)
{
    // RFC 8767, section 5: how long to wait before giving a stale answer, and for how long to give it.
    private static readonly TimeSpan StaleAfter = TimeSpan.FromSeconds(1.8);
    private static readonly TimeSpan StaleLifetime = TimeSpan.FromSeconds(30);

    private readonly TimeProvider _time = options.TimeProvider;
    private readonly Lock _lock = new();
    private readonly Dictionary<Request, Flight> _flights = [];
    private readonly EntryTable _entries = new(options.CacheSize);

    public Lookup Lookup => lookup;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ValueTask<Resolution> ResolveAsync(Request request, CancellationToken cancellation)
    {
        var entry = _entries.Find(request);
        return entry is not null && (entry.IsSurelyYoung || IsUsable(request, entry))
            ? new(entry.Use())
            : MissAsync(request, entry, cancellation);
    }

    /// <summary>The same look-up with its steps. It shares no one else's, whose steps were not collected.</summary>
    public ValueTask<Resolution> ResolveAsync(Request request, Trace trace, CancellationToken cancellation)
    {
        if (_entries.Find(request) is { } entry && IsUsable(request, entry))
        {
            trace.Add(new CacheStep(isHit: true, "answered from the cache"));
            return new(entry.Use());
        }

        trace.Add(options.CacheSize == 0 ? [] : [new CacheStep(isHit: false, "not in the cache")]);
        return new(Join(request, trace, cancellation));
    }

    /// <summary>Drops a name in all its spellings, or every name. What is under way for it will not be stored.</summary>
    public void Forget(string? name)
    {
        bool Matches(Request request) =>
            name is null || Bare(request.Name).Equals(Bare(name), StringComparison.OrdinalIgnoreCase);
        lock (_lock)
        {
            foreach (var request in _flights.Keys.Concat(_entries.Requests).Where(Matches).ToArray())
            {
                _flights.Remove(request);
                _entries.Find(request)?.Drop();
            }
        }
    }

    /// <summary>
    /// Makes every name be asked anew, since the answers and their order may differ now. They can still be served stale.
    /// </summary>
    public void OnNetworkChanged()
    {
        lookup.Sorter.ForgetNetwork();
        lock (_lock)
        {
            foreach (var request in _entries.Requests)
            {
                _entries.Find(request)?.Expire();
            }
        }
    }

    private static string Bare(string name) =>
        NameSyntax.WithoutFinalDot(Idna.TryToAscii(name, out var ascii, out _) ? ascii : name);

    /// <summary>Whether the entry still holds. If it will not for much longer, this starts its refresh.</summary>
    private bool IsUsable(Request request, CacheEntry entry)
    {
        var now = _time.GetTimestamp();
        if (now < entry.ExpiresAt && entry.ClaimRefresh(now))
        {
            ThreadPool.UnsafeQueueUserWorkItem(
                static state => state.Cache.Join(state.Request, null, default),
                (Cache: this, Request: request),
                false
            );
        }

        return now < entry.ExpiresAt;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ValueTask<Resolution> MissAsync(Request request, CacheEntry? expired, CancellationToken cancellation) =>
        expired is not null && MayServeStale(expired)
            ? ResolveOrServeStaleAsync(request, expired, cancellation)
            : new(Join(request, null, cancellation));

    private Task<Resolution> Join(Request request, Trace? trace, CancellationToken cancellation)
    {
        Flight? flight;
        Task<Resolution> result;
        bool isNew;
        lock (_lock)
        {
            // A flight stores its answer and ends in one step, so a caller who has just missed both finds the answer here.
            if (
                !_flights.TryGetValue(request, out flight)
                && trace is null
                && _entries.Find(request) is { } entry
                && entry.IsYoung(_time)
            )
            {
                return Task.FromResult(entry.Resolution);
            }

            isNew = flight is null || trace is not null;
            if (isNew)
            {
                _flights[request] = flight = new(
                    cancellation.CanBeCanceled ? CancellationTokenSource.CreateLinkedTokenSource(disposal) : null
                );
            }

            result = flight!.Join();
        }

        if (isNew)
        {
            Fly(request, flight, trace);
        }

        return cancellation.CanBeCanceled && !result.IsCompleted ? WaitAsync(result, request, flight, cancellation) : result;
    }

    private async Task<Resolution> WaitAsync(Task<Resolution> result, Request request, Flight flight, CancellationToken cancellation)
    {
        try
        {
            return await result.WaitAsync(cancellation).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            lock (_lock)
            {
                if (flight.Leave() && !flight.HasLanded)
                {
                    Remove(request, flight);
                    _ = flight.Abandoned?.CancelAsync();
                }
            }

            throw;
        }
    }

    private async void Fly(Request request, Flight flight, Trace? trace)
    {
        Answer answer;
        try
        {
            answer = await lookup.RunAsync(request, trace, flight.Abandoned?.Token ?? disposal).ConfigureAwait(false);
        }
        catch (Exception exception) when (exception is OperationCanceledException || disposal.IsCancellationRequested)
        {
            answer = Answer.Unavailable("", "the resolver was disposed", TimeSpan.Zero);
        }
        catch (Exception exception)
        {
            Land(request, flight, null);
            flight.SetException(exception);
            return;
        }

        var resolution = Land(request, flight, answer)!;
        if (flight.Waiters > 0)
        {
            onResolved(resolution);
        }

        flight.SetResult(resolution);
    }

    private Resolution? Land(Request request, Flight flight, Answer? answer)
    {
        var resolution = answer?.ToResolution(request.Name, _time);
        var entry =
            answer?.Lifetime > TimeSpan.Zero && options.CacheSize > 0
                ? new CacheEntry(resolution!, Clocks.Min(answer.Lifetime, Answer.Lasting), _time)
                : null;
        lock (_lock)
        {
            flight.HasLanded = true;
            if (Remove(request, flight) && answer is not null)
            {
                if (entry is not null)
                {
                    _entries.Store(request, entry);
                }
                else if (!answer.IsOutage)
                {
                    _entries.Find(request)?.Drop();
                }
            }
        }

        flight.Abandoned?.Dispose();
        return resolution;
    }

    private bool Remove(Request request, Flight flight) =>
        _flights.TryGetValue(request, out var current) && current == flight && _flights.Remove(request);

    private bool MayServeStale(CacheEntry entry) =>
        options.ServeStaleFor > TimeSpan.Zero
        && entry is { IsDropped: false, Resolution.Addresses.Count: > 0 }
        && _time.GetElapsedTime(entry.FreshUntil) < options.ServeStaleFor;

    private async ValueTask<Resolution> ResolveOrServeStaleAsync(
        Request request,
        CacheEntry expired,
        CancellationToken cancellation
    )
    {
        // The look-up goes on without this caller, and replaces the stale entry if it succeeds.
        var flight = Join(request, null, CancellationToken.None);
        await ((Task)flight.WaitAsync(StaleAfter, _time, cancellation)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
        if (flight.IsCompleted && await flight.ConfigureAwait(false) is { Addresses.Count: > 0 } or { IsOutage: false })
        {
            return await flight.ConfigureAwait(false);
        }

        var lifetime = Clocks.Min(StaleLifetime, options.ServeStaleFor - _time.GetElapsedTime(expired.FreshUntil));
        var stale = new CacheEntry(expired.Resolution.AsStale(lifetime), lifetime, _time) { FreshUntil = expired.FreshUntil };
        lock (_lock)
        {
            if (_entries.Find(request) == expired && !expired.IsDropped)
            {
                _entries.Store(request, stale);
            }
        }

        return stale.Resolution;
    }
}
