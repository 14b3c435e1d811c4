using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// Whether a server is down. Silence on a caller's name proves nothing, as that name's zone may be at fault. It only makes the
/// server suspect; the server is down once it has also ignored a probe for other names. Any reply clears both.
/// </summary>
internal sealed class ServerHealth
{
    private static readonly TimeSpan ProbeInterval = TimeSpan.FromSeconds(1);

    // For this long after it was last seen down, a server is asked last.
    private static readonly TimeSpan ConfirmedFor = TimeSpan.FromSeconds(2);

    // Then it is asked first again, since it may be back and know other names. For this long, it gets one RTO to reply.
    private static readonly TimeSpan DownFor = TimeSpan.FromMinutes(1);

    private TimeSpan _lastReplyAt = TimeSpan.MinValue;
    private TimeSpan _downUntil;
    private TimeSpan _confirmedUntil;
    private TimeSpan _nextProbeAt;
    private bool _isSuspect;

    public RttEstimator Rtt { get; } = new();

    public Question? LastAnswered { get; private set; }

    public bool IsDown(TimeSpan now) => now < _downUntil;

    public bool IsConfirmedDown(TimeSpan now) => IsDown(now) && now < _confirmedUntil;

    public bool IsProbeDue(TimeSpan now) => _isSuspect && now >= _nextProbeAt;

    /// <summary>The down server missed another RTO.</summary>
    public void ConfirmDown(TimeSpan now) => _confirmedUntil = now + ConfirmedFor;

    public void OnReply(in Question question, TimeSpan now)
    {
        _lastReplyAt = now;
        _downUntil = TimeSpan.Zero;
        _isSuspect = false;
        LastAnswered = question;
    }

    /// <summary>A query has ended without a reply, even if only because its callers cancelled.</summary>
    public void OnUnanswered(TimeSpan sentAt) => _isSuspect |= _lastReplyAt <= sentAt;

    public void OnProbeSent(TimeSpan now) => _nextProbeAt = now + ProbeInterval;

    public void OnProbeTimeout(TimeSpan sentAt, TimeSpan now)
    {
        if (_isSuspect && _lastReplyAt <= sentAt)
        {
            _downUntil = now + DownFor;
            ConfirmDown(now);
        }
    }
}
