using Hostwalk.Lookups;
using Hostwalk.Sources;
using Hostwalk.Threading;

namespace Hostwalk.Caching;

/// <summary>How a caller waits for a flight.</summary>
internal enum Waiting
{
    Awaits,
    Blocks,

    /// <summary>Not at all: the entry is to be replaced though it still holds.</summary>
    Refreshes,
}

/// <summary>A caller's place on a flight.</summary>
/// <param name="SharedLookup">Null if the answer had come meanwhile.</param>
/// <param name="Landing">A <c>Task&lt;Resolution&gt;</c>, unless the caller blocks for a flight.</param>
internal readonly record struct Ticket(SharedLookup? SharedLookup, Task Landing)
{
    /// <summary>The resolution, spelled as anyone may have asked for it.</summary>
    public Task<Resolution> Resolution => (Task<Resolution>)Landing;
}

/// <summary>
/// The look-ups under way for one snapshot, and the entries that they leave. Both change under one lock, so a flight stores
/// its answer and ends in one step.
/// </summary>
internal sealed class LookupCoalescer(Lookup lookup, ResolverContext resolver, Action<Resolution> onResolved)
{
    // However many connections fail, a name is asked anew no more often than this.
    private static readonly TimeSpan DoubtInterval = TimeSpan.FromSeconds(1);

    // A flight that is older is in trouble. Who joined it would get less than a timeout's patience, or addresses that have aged.
    private static readonly TimeSpan BoardingTime = TimeSpan.FromSeconds(2);

    private readonly Lock _lock = new();
    private readonly Dictionary<Request, SharedLookup> _flights = [];
    private readonly Clock _clock = resolver.Clock;

    public EntryTable Entries { get; } = new(resolver.Options.CacheSize);

    public int FlightCount => _flights.Count;

    /// <summary>
    /// Joins the flight for a request, or starts one. A caller with a trace always starts one, to see its steps.
    /// </summary>
    public Ticket Join(Request request, Waiting waiting, bool mayLeave, Trace? trace = null)
    {
        var key = CacheKey.Of(request, lookup);
        Ticket ticket;
        SharedLookup? started = null;
        lock (_lock)
        {
            var now = _clock.Now;
            var listed = _flights.GetValueOrDefault(key);
            var flight = trace is null && now < listed?.BoardsUntil ? listed : null;
            var takesEntry = flight is null && trace is null && waiting != Waiting.Refreshes;
            if (takesEntry && Entries.Find(key) is { } entry && entry.IsFresh(now))
            {
                return new(null, Task.FromResult(entry.Resolution));
            }

            if (flight is null)
            {
                started = new(
                    this,
                    key,
                    request,
                    mayLeave ? CancellationTokenSource.CreateLinkedTokenSource(resolver.Disposal) : null
                )
                {
                    BoardsUntil = now + BoardingTime,
                    Earlier = listed,
                };
                flight = started;
                _flights[key] = flight;
            }

            flight.WaiterCount++;
            ticket = new(flight, waiting == Waiting.Blocks ? flight.SeatBlockedCaller() : flight.SeatAwaitingCaller());
        }

        started?.Start(lookup, trace, resolver.Disposal);
        return ticket;
    }

    /// <summary>A caller has stopped waiting. The look-up stops with the last.</summary>
    public void Leave(SharedLookup flight)
    {
        lock (_lock)
        {
            flight.WaiterCount--;
            if (flight.WaiterCount > 0 || flight.HasLanded || flight.Abandoned is null)
            {
                return;
            }

            Unlist(flight);
        }

        // It may land meanwhile, and then has nothing left to stop.
        ExceptionGuard.Run(flight.Abandoned.Cancel);
    }

    /// <summary>
    /// Asks anew for a name whose answer leads to no connection. Null if that was done a moment ago, and told nothing new.
    /// </summary>
    public Task<Resolution>? Revalidate(Request request, Resolution doubted)
    {
        var key = CacheKey.Of(request, lookup);
        lock (_lock)
        {
            var now = _clock.Now;
            if (Entries.Find(key) is { } entry && entry.IsFresh(now) && !_flights.ContainsKey(key))
            {
                if (!entry.Resolution.HasAnswerOf(doubted))
                {
                    return Task.FromResult(entry.Resolution);
                }

                if (now < entry.DoubtFrom)
                {
                    return null;
                }

                entry.DoubtFrom = now + DoubtInterval;
            }
        }

        return Join(request, Waiting.Refreshes, mayLeave: false).Resolution;
    }

    public Resolution Complete(SharedLookup flight, Answer answer)
    {
        var resolution = answer.ToResolution(flight.Request.Name, _clock.Provider);
        lock (_lock)
        {
            flight.HasLanded = true;
            var wasListed = Unlist(flight);
            if (wasListed && resolver.Options.CacheSize > 0 && flight.Key.Name.Length <= CacheKey.LongestName)
            {
                Keep(flight.Key, resolution, answer.Cacheability);
            }
        }

        return resolution;
    }

    /// <summary>Ends a flight that has no answer.</summary>
    public void Fail(SharedLookup flight)
    {
        lock (_lock)
        {
            flight.HasLanded = true;
            Unlist(flight);
        }
    }

    public void HandOver(IThreadPoolWorkItem work) => resolver.Machine.Pool(work);

    public void Announce(Resolution resolution) => onResolved(resolution);

    /// <summary>Lets an expired entry stand in for a while, unless something better has come.</summary>
    public CacheEntry ServeStale(Request request, CacheEntry expired)
    {
        var key = CacheKey.Of(request, lookup);
        var now = _clock.Now;
        var lifetime = expired.Lifetime.AsStale(now);
        var stale = new CacheEntry(key, expired.Resolution.AsStale(lifetime.KeepUntil - now), lifetime, _clock, now);
        lock (_lock)
        {
            if (Entries.Find(key) == expired && !expired.IsDropped)
            {
                Entries.Set(stale);
            }
        }

        return stale;
    }

    /// <summary>Drops a name in all its spellings, or every name. What is under way for it will not be stored.</summary>
    public void Forget(string? name)
    {
        lock (_lock)
        {
            foreach (var key in _flights.Keys.Where(key => CacheKey.Covers(name, key)).ToArray())
            {
                _flights.Remove(key);
            }

            foreach (var entry in Entries.All.Where(entry => CacheKey.Covers(name, entry.Key)))
            {
                entry.Drop();
            }
        }
    }

    /// <summary>Makes every name be asked anew. The entries can still stand in.</summary>
    public void ExpireAll()
    {
        lock (_lock)
        {
            _flights.Clear();
            foreach (var entry in Entries.All)
            {
                entry.Expire();
            }
        }
    }

    /// <summary>Takes a flight off the board, and says whether it was still there.</summary>
    private bool Unlist(SharedLookup flight)
    {
        var later = _flights.GetValueOrDefault(flight.Key);
        if (later == flight)
        {
            return _flights.Remove(flight.Key);
        }

        while (later is not null && later.Earlier != flight)
        {
            later = later.Earlier;
        }

        later?.Earlier = flight.Earlier;
        return later is not null;
    }

    private void Keep(Request key, Resolution resolution, Cacheability cacheability)
    {
        var now = _clock.Now;
        var old = Entries.Find(key);
        var hasAnswer = resolution.HasAnswer;
        var isRepeat = hasAnswer && old is { IsDropped: false } && old.Resolution.HasAnswerOf(resolution);
        if (CacheLifetime.Decide(cacheability, hasAnswer, isRepeat ? old!.Lifetime : null, resolver.Options, now) is not { } lifetime)
        {
            // Even half an answer shows that an entry is out of date, if it has an address that the entry lacks.
            if (old is not null && resolution.Addresses.Except(old.Resolution.Addresses).Any())
            {
                old.Expire();
            }

            return;
        }

        if (lifetime.KeepUntil <= now)
        {
            old?.Drop();
            return;
        }

        var entry = new CacheEntry(key, resolution.SpelledAs(key.Name), lifetime, _clock, now);
        entry.DoubtFrom = old?.DoubtFrom ?? default;
        Entries.Set(entry);
    }
}
