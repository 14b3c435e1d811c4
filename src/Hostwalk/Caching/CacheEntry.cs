using System.Runtime.CompilerServices;
using Hostwalk.Platform;

namespace Hostwalk.Caching;

/// <summary>A resolution, with the times at which to refresh it and to stop giving it.</summary>
internal sealed class CacheEntry
{
    // The system's coarse clock lags by a tick, which is 16 ms at most.
    private const int CoarseMargin = 20;

    private long _surelyYoungUntil;
    private long _refreshAt;
    private bool _wasClaimed;

    public CacheEntry(Resolution resolution, TimeSpan lifetime, TimeProvider time)
    {
        var now = time.GetTimestamp();
        (Resolution, ExpiresAt, _refreshAt) = (resolution, time.Add(now, lifetime), time.Add(now, lifetime * 0.75));
        FreshUntil = ExpiresAt;
        _surelyYoungUntil =
            time == TimeProvider.System ? Environment.TickCount64 + (long)(lifetime.TotalMilliseconds * 0.75) - CoarseMargin : 0;
    }

    public Resolution Resolution { get; }

    /// <summary>When it stops being given.</summary>
    public long ExpiresAt { get; private set; }

    /// <summary>When the answer behind it expired or will, which is earlier only for a stale one.</summary>
    public long FreshUntil { get; init; }

    /// <summary>
    /// Whether it is not yet due for a refresh, by the coarse clock. Reading the exact one would take most of a hit's time.
    /// </summary>
    public bool IsSurelyYoung => Environment.TickCount64 < Volatile.Read(ref _surelyYoungUntil);

    public bool WasUsed { get; set; }

    /// <summary>Whether it may not even be served stale.</summary>
    public bool IsDropped { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Resolution Use()
    {
        // Writing on every hit would make the cores take turns with this object.
        if (!WasUsed)
        {
            WasUsed = true;
        }

        if (Telemetry.CacheHits.Enabled)
        {
            Telemetry.CacheHits.Add(1);
        }

        return Resolution;
    }

    public void Expire() => (ExpiresAt, _surelyYoungUntil) = (long.MinValue, 0);

    public void Drop()
    {
        IsDropped = true;
        Expire();
    }

    /// <summary>Whether no one has yet had cause to ask for it again.</summary>
    public bool IsYoung(TimeProvider time) => !_wasClaimed && time.GetTimestamp() < ExpiresAt;

    /// <summary>
    /// Whether the caller should refresh it now. If that fails, another is told to when half the time left has gone.
    /// </summary>
    public bool ClaimRefresh(long now)
    {
        var due = Volatile.Read(ref _refreshAt);
        if (now < due || Interlocked.CompareExchange(ref _refreshAt, now + ((ExpiresAt - now + 1) / 2), due) != due)
        {
            return false;
        }

        _wasClaimed = true;
        return true;
    }
}
