using Hostwalk.Dns;
using Hostwalk.Threading;

namespace Hostwalk.Congestion;

/// <summary>
/// What experience says about a server: how soon to send again, and whether it is dead. Silence on a caller's name proves
/// nothing, as that name or its zone may be at fault. It only raises a suspicion, which probes of other names then test.
/// </summary>
internal sealed class ServerHealth
{
    private static readonly TimeSpan DelayWithoutHistory = TimeSpan.FromMilliseconds(700);
    private static readonly TimeSpan ShortestDelay = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan ProbeInterval = TimeSpan.FromSeconds(1);

    // An older verdict would send names to a server that may not know them, so then the dead one gets a short turn first.
    private static readonly TimeSpan Certainty = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan VerdictLifetime = TimeSpan.FromMinutes(1);

    private long _roundTrip = -1;
    private long _variation;
    private TimeSpan _lastHeard = TimeSpan.MinValue;
    private TimeSpan _deadUntil;
    private TimeSpan _surelyDeadUntil;
    private TimeSpan _nextProbe;
    private bool _isSuspect;

    /// <summary>How long to wait for a reply before sending again, as TCP would (RFC 6298).</summary>
    public TimeSpan Rto =>
        _roundTrip < 0 ? DelayWithoutHistory : Clock.Max(ShortestDelay, TimeSpan.FromTicks(_roundTrip + (4 * _variation)));

    /// <summary>The last question that it answered.</summary>
    public Question? Known { get; private set; }

    public bool IsDead(TimeSpan now) => now < _deadUntil;

    public bool IsSurelyDead(TimeSpan now) => IsDead(now) && now < _surelyDeadUntil;

    /// <summary>It has let a short turn pass.</summary>
    public void ConfirmDeath(TimeSpan now) => _surelyDeadUntil = now + Certainty;

    public bool IsProbeDue(TimeSpan now) => _isSuspect && now >= _nextProbe;

    public void Heard(in Question question, TimeSpan sentAt, TimeSpan now)
    {
        var sample = (now - sentAt).Ticks;
        _variation = _roundTrip < 0 ? sample / 2 : ((3 * _variation) + Math.Abs(_roundTrip - sample)) / 4;
        _roundTrip = _roundTrip < 0 ? sample : ((7 * _roundTrip) + sample) / 8;
        _lastHeard = now;
        _deadUntil = TimeSpan.Zero;
        _isSuspect = false;
        Known = question;
    }

    /// <summary>A query has ended without a reply, be it only because its callers lost patience.</summary>
    public void WentUnanswered(TimeSpan sentAt) => _isSuspect |= _lastHeard <= sentAt;

    public void Probed(TimeSpan now) => _nextProbe = now + ProbeInterval;

    public void IgnoredProbe(TimeSpan sentAt, TimeSpan now)
    {
        if (_isSuspect && _lastHeard <= sentAt)
        {
            _deadUntil = now + VerdictLifetime;
            ConfirmDeath(now);
        }
    }
}
