using System.Diagnostics;
using System.Runtime.CompilerServices;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>
/// A resolver's answers, each kept as <see cref="CacheLifetime.Decide"/> says. Any thread may call it;
/// finding takes no lock.
/// </summary>
internal sealed class ResolutionCache(ResolverOptions options, Clock clock)
{
    private readonly EntryTable _entries = new(options.CacheSize);

    /// <summary>Guards every change, here and in the <see cref="LookupCoalescer"/>.</summary>
    public Lock Lock { get; } = new();

    /// <summary>For tests.</summary>
    public int Count => _entries.All.Count();

    /// <summary>The entry for a key, fresh or not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CacheEntry? Find(Request key) => _entries.Find(key);

    /// <summary>The entry for a request's name in lower case. It allocates nothing.</summary>
    public CacheEntry? FindInLowerCase(Request request)
    {
        Span<char> folded = stackalloc char[request.Name.Length];
        AsciiCase.ToLower(folded, request.Name);
        return _entries.Find(request, folded);
    }

    /// <summary>Takes in the result of a look-up, which may replace, expire or drop the entry for its key.</summary>
    public void Store(Request key, Resolution resolution, Cacheability cacheability)
    {
        Debug.Assert(Lock.IsHeldByCurrentThread);
        if (options.CacheSize == 0 || key.Name.Length > CacheKey.LongestName)
        {
            return;
        }

        var now = clock.Now;
        var old = Find(key);
        var isRepeat = resolution.HasAnswer && old?.IsDropped == false && old.Resolution.HasAnswerOf(resolution);
        var repeated = isRepeat ? old?.LifetimeBy(clock, now) : null;
        var decided = CacheLifetime.Decide(cacheability, resolution.HasAnswer, repeated, options, now);
        if (decided is not { } lifetime)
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
            old?.DropIf(isOutdated: true);
            return;
        }

        _entries.Set(new(key, resolution.SpelledAs(key.Name), lifetime, clock, now, replaced: old));
    }

    /// <summary>Serves an expired entry as stale for a while, unless something better has come.</summary>
    public CacheEntry ServeStale(CacheEntry expired)
    {
        var now = clock.Now;
        var lifetime = expired.LifetimeBy(clock, now).AsStale(now);
        var stale = new CacheEntry(expired.Key, expired.Resolution.AsStale(lifetime.KeepUntil - now), lifetime, clock, now, null);
        lock (Lock)
        {
            if (Find(expired.Key) == expired && !expired.IsDropped)
            {
                _entries.Set(stale);
            }
        }

        return stale;
    }

    /// <summary>Gives a fresh entry's addresses a new order, unless it has expired or been replaced meanwhile.</summary>
    public CacheEntry Reorder(CacheEntry entry, Resolution sorted)
    {
        var now = clock.Now;
        var reordered = new CacheEntry(entry.Key, sorted, entry.LifetimeBy(clock, now), clock, now, entry);
        lock (Lock)
        {
            if (Find(entry.Key) == entry && entry.IsFresh(now))
            {
                _entries.Set(reordered);
            }
        }

        return reordered;
    }

    /// <summary>Expires, drops or marks the entries of one name, or all entries.</summary>
    public void ForEach(Action<CacheEntry> change, string? name = null)
    {
        lock (Lock)
        {
            foreach (var entry in name is null ? _entries.All : _entries.Named(name))
            {
                change(entry);
            }
        }
    }
}
