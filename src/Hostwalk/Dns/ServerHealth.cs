using Hostwalk.Platform;

namespace Hostwalk.Dns;

/// <summary>What experience says about a server: how soon to send again, and whether it is dead.</summary>
internal sealed class ServerHealth(TimeProvider time)
{
    private const int SilencesOfOneName = 3;

    private static readonly TimeSpan DelayWithoutHistory = TimeSpan.FromMilliseconds(700);
    private static readonly TimeSpan ShortestDelay = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan ProbeInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan VerdictLifetime = TimeSpan.FromMinutes(1);

    private readonly Lock _lock = new();
    private long _roundTrip = -1;
    private long _variation;
    private long _lastHeard = long.MinValue;
    private long _lastSilence;
    private long _nextProbe;
    private int _silences;
    private string? _silentName;
    private volatile bool _isDead;

    /// <summary>Whether it has been silent, and lately. An old verdict would send names to a server that may not know them.</summary>
    public bool IsDead => _isDead && time.GetElapsedTime(_lastSilence) < VerdictLifetime;

    /// <summary>Whether it answers as a cache on this host or next to it does.</summary>
    public bool IsNear => _roundTrip is >= 0 and < 3 * TimeSpan.TicksPerMillisecond;

    /// <summary>How long to wait for a reply before sending again, as TCP would (RFC 6298).</summary>
    public TimeSpan ResendDelay =>
        _roundTrip < 0 ? DelayWithoutHistory : TimeSpan.FromTicks(Math.Max(ShortestDelay.Ticks, _roundTrip + (4 * _variation)));

    // Replies race here without a lock. A lost sample does no harm, and a lock would be taken for every one.
    public void Heard(long sentAt, long now)
    {
        var sample = time.GetElapsedTime(sentAt, now).Ticks;
        var known = _roundTrip;
        _variation = known < 0 ? sample / 2 : ((3 * _variation) + Math.Abs(known - sample)) / 4;
        _roundTrip = known < 0 ? sample : ((7 * known) + sample) / 8;
        (_lastHeard, _silences, _isDead) = (now, 0, false);
    }

    /// <summary>
    /// A whole wait passed without a reply. One name may just be slow to resolve, so a single silence proves nothing.
    /// </summary>
    public void WasSilent(string name, long since)
    {
        lock (_lock)
        {
            if (_lastHeard < since)
            {
                _lastSilence = time.GetTimestamp();
                _isDead |= ++_silences >= SilencesOfOneName || (_silences > 1 && name != _silentName);
                _silentName = name;
            }
        }
    }

    /// <summary>Whether the caller should test this dead server now. One caller a second is told to.</summary>
    public bool ClaimProbe()
    {
        lock (_lock)
        {
            var now = time.GetTimestamp();
            var isDue = now >= _nextProbe;
            _nextProbe = isDue ? time.Add(now, ProbeInterval) : _nextProbe;
            return isDue;
        }
    }
}
