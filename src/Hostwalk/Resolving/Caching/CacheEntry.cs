using System.Runtime.CompilerServices;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>A resolution with its <see cref="CacheLifetime"/>. Any thread may read it, and claim a refresh.</summary>
internal sealed class CacheEntry
{
    private const int MostSpellings = 4;

    // These are upper estimates. A record keeps its data as bytes, as escaped text, and in its typed properties.
    private const int FixedBytes = 512;
    private const int BytesPerAddress = 96;
    private const int BytesPerRecord = 192;
    private const int BytesPerCharacter = 2;
    private const int CopiesOfRecordText = 3;

    private static readonly TimeSpan ShortestRetry = TimeSpan.FromSeconds(1);

    // However many connections fail, a name is asked anew no more often than this.
    private static readonly TimeSpan RevalidationInterval = TimeSpan.FromSeconds(1);

    // How far the wall clock was ahead of the resolver's when it was stored, in milliseconds.
    private readonly long _wallOffset;
    private readonly long _lastFreshWallSecond;
    private long _coarseFreshUntil;
    private long _refreshAt;
    private long _revalidateFrom;
    private Resolution[] _spellings = [];
    private volatile bool _isExpired;
    private volatile bool _needsSorting;

    public CacheEntry(Request key, Resolution resolution, CacheLifetime lifetime, Clock clock, TimeSpan now, CacheEntry? replaced)
    {
        Key = key;
        Resolution = resolution;
        Lifetime = lifetime;
        StoredAt = now;
        Bytes = EstimateBytes(resolution.Data);
        _refreshAt = lifetime.RefreshAt.Ticks;
        _revalidateFrom = replaced?._revalidateFrom ?? 0;
        var wall = clock.WallMilliseconds;
        var untilRefresh = Clock.Min(lifetime.RefreshAt, lifetime.KeepUntil) - now;
        var surelyFresh = (long)untilRefresh.TotalMilliseconds - Clock.CoarseLagMilliseconds;
        _wallOffset = wall - (long)now.TotalMilliseconds;
        _coarseFreshUntil = clock.CoarseMilliseconds + surelyFresh;
        _lastFreshWallSecond = (wall + surelyFresh) / 1000;
    }

    public Request Key { get; }

    /// <summary>Spelled as its key is.</summary>
    public Resolution Resolution { get; }

    public CacheLifetime Lifetime { get; }

    public TimeSpan StoredAt { get; }

    /// <summary>About how much memory it keeps.</summary>
    public int Bytes { get; }

    /// <summary>Whether it has had a hit since eviction last considered it.</summary>
    public bool WasUsed { get; set; }

    /// <summary>Whether the routes have changed since its addresses were put in order.</summary>
    public bool NeedsSorting => _needsSorting;

    /// <summary>Whether it may not even be served as stale.</summary>
    public bool IsDropped { get; private set; }

    /// <summary>Whether it is fresh and not due for a refresh. Reading the exact clock would take most of a hit's time.</summary>
    /// <remarks>Only the wall clock goes on while the machine sleeps. That time counts here to within a second.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsFreshByCoarseClock(Clock clock) =>
        clock.CoarseMilliseconds < Volatile.Read(ref _coarseFreshUntil) && clock.CoarseWallSeconds <= _lastFreshWallSecond;

    /// <summary>
    /// The time to judge it by: the resolver's, or the wall clock's if that has advanced more, as it does while the machine
    /// sleeps.
    /// </summary>
    public TimeSpan Now(Clock clock) => Clock.Max(clock.Now, TimeSpan.FromMilliseconds(clock.WallMilliseconds - _wallOffset - 1));

    /// <summary>Its lifetime in terms of the resolver's clock, with any time asleep counted in.</summary>
    public CacheLifetime LifetimeBy(Clock clock, TimeSpan now) => Lifetime.EarlierBy(Clock.Max(now, Now(clock)) - now);

    public bool IsFresh(TimeSpan now) => !_isExpired && now < Lifetime.KeepUntil;

    public bool MayServeStale(TimeSpan now) => !IsDropped && now < Lifetime.ServeStaleUntil;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void CountHit()
    {
        // Writing on every hit would move this cache line from core to core.
        if (!WasUsed)
        {
            WasUsed = true;
        }

        Telemetry.CountHit();
    }

    /// <summary>
    /// The resolution for a caller who spells the name so. A few spellings are kept, so that a hit allocates nothing.
    /// </summary>
    public Resolution SpelledAs(string name)
    {
        if (name == Resolution.Name)
        {
            return Resolution;
        }

        var known = _spellings;
        foreach (var spelling in known)
        {
            if (spelling.Name == name)
            {
                return spelling;
            }
        }

        var spelled = Resolution.SpelledAs(name);
        _spellings = [spelled, .. known.AsSpan(0, Math.Min(known.Length, MostSpellings - 1))];
        return spelled;
    }

    public void MarkForSorting()
    {
        if (Resolution.Addresses.Count > 1)
        {
            _needsSorting = true;
            Volatile.Write(ref _coarseFreshUntil, 0);
        }
    }

    public void Expire()
    {
        _isExpired = true;
        Volatile.Write(ref _coarseFreshUntil, 0);
    }

    public void DropIf(bool isOutdated)
    {
        if (isOutdated)
        {
            IsDropped = true;
            Expire();
        }
    }

    /// <summary>
    /// Whether the caller should refresh it now. If that fails, another is told to when half the time left has gone.
    /// </summary>
    public bool ClaimRefresh(TimeSpan now)
    {
        var due = Volatile.Read(ref _refreshAt);
        if (now.Ticks < due)
        {
            return false;
        }

        var retryAt = now + Clock.Max(ShortestRetry, (Lifetime.KeepUntil - now) / 2);
        return Interlocked.CompareExchange(ref _refreshAt, retryAt.Ticks, due) == due;
    }

    /// <summary>Whether the caller, whose connection has failed, may have the name asked anew.</summary>
    public bool ClaimRevalidation(TimeSpan now)
    {
        var from = Volatile.Read(ref _revalidateFrom);
        if (now.Ticks < from)
        {
            return false;
        }

        return Interlocked.CompareExchange(ref _revalidateFrom, (now + RevalidationInterval).Ticks, from) == from;
    }

    private static int EstimateBytes(ResolutionData data) =>
        FixedBytes
        + (BytesPerAddress * data.Addresses.Count)
        + data.Aliases.Sum(alias => BytesPerCharacter * alias.Length)
        + data.Records.Sum(record =>
            BytesPerRecord + (BytesPerCharacter * (record.Name.Length + (CopiesOfRecordText * record.Data.Length)))
        );
}
