using Hostwalk.Platform;

namespace Hostwalk.Caching;

/// <summary>A resolution, with the times at which to refresh it and to stop giving it.</summary>
internal sealed class CacheEntry
{
    private long _refreshAt;
    private bool _wasClaimed;

    public CacheEntry(Resolution resolution, TimeSpan lifetime, TimeProvider time)
    {
        var now = time.GetTimestamp();
        (Resolution, ExpiresAt, _refreshAt) = (resolution, time.Add(now, lifetime), time.Add(now, lifetime * 0.75));
        FreshUntil = ExpiresAt;
    }

    public Resolution Resolution { get; }

    /// <summary>When it stops being given.</summary>
    public long ExpiresAt { get; private set; }

    /// <summary>When the answer behind it expired or will, which is earlier only for a stale one.</summary>
    public long FreshUntil { get; init; }

    public void Expire() => ExpiresAt = long.MinValue;

    /// <summary>Whether no one has yet had cause to ask for it again.</summary>
    public bool IsYoung(TimeProvider time) => !_wasClaimed && time.GetTimestamp() < ExpiresAt;

    /// <summary>Whether the caller should refresh it now. If that fails, another is told to when half the time left has gone.</summary>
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
