using System.Runtime.CompilerServices;
using Hostwalk.Metrics;
using Hostwalk.Sources;
using Hostwalk.Threading;

namespace Hostwalk.Caching;

/// <summary>A resolution under its <see cref="Caching.CacheLifetime"/>.</summary>
internal sealed class CacheEntry
{
    // The system's coarse clock lags by a tick, which is 16 ms at most.
    private const int CoarseMargin = 20;
    private const int MostSpellings = 4;

    private static readonly TimeSpan ShortestRetry = TimeSpan.FromSeconds(1);

    private long _surelyYoungUntil;
    private long _refreshAt;
    private Resolution[] _spellings = [];
    private volatile bool _isExpired;

    public CacheEntry(Request key, Resolution resolution, CacheLifetime lifetime, Clock clock, TimeSpan now)
    {
        Key = key;
        Resolution = resolution;
        Lifetime = lifetime;
        _refreshAt = lifetime.RefreshAt.Ticks;
        if (clock.IsReal)
        {
            var youth = Clock.Min(lifetime.RefreshAt, lifetime.KeepUntil) - now;
            _surelyYoungUntil = Environment.TickCount64 + (long)youth.TotalMilliseconds - CoarseMargin;
        }
    }

    public Request Key { get; }

    /// <summary>Spelled as its key is.</summary>
    public Resolution Resolution { get; }

    public CacheLifetime Lifetime { get; }

    /// <summary>
    /// Whether it is not yet due for a refresh, by the coarse clock. Reading the exact one would take most of a hit's time.
    /// </summary>
    public bool IsSurelyYoung
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Environment.TickCount64 < Volatile.Read(ref _surelyYoungUntil);
    }

    public bool WasUsed { get; set; }

    /// <summary>Whether it may not even stand in.</summary>
    public bool IsDropped { get; private set; }

    /// <summary>The earliest that a failed connection may have its name asked anew.</summary>
    public TimeSpan DoubtFrom { get; set; }

    public bool IsFresh(TimeSpan now) => !_isExpired && now < Lifetime.KeepUntil;

    public bool MayServeStale(TimeSpan now) => !IsDropped && now < Lifetime.ServeStaleUntil;

    /// <summary>Counts a hit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Use()
    {
        // Writing on every hit would make the cores take turns with this object.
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

    public void Expire()
    {
        _isExpired = true;
        Volatile.Write(ref _surelyYoungUntil, 0);
    }

    public void Drop()
    {
        IsDropped = true;
        Expire();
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
}
