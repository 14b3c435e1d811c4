using Hostwalk.Dns;
using Hostwalk.Names;
using Hostwalk.Threading;

namespace Hostwalk.Exchanges;

internal enum QueryState
{
    /// <summary>Not asked, or ended.</summary>
    Idle,

    /// <summary>To be sent.</summary>
    Due,

    /// <summary>With the driver, which has not sent it yet. Its time does not run: the delay is not the server's.</summary>
    Held,

    Sent,
}

/// <summary>One question to one server, through its resends.</summary>
/// <param name="server">The server's position in resolv.conf.</param>
/// <param name="index">0 for the first question of the exchange, and 1 for the second.</param>
/// <param name="endPoint">The server's address.</param>
internal sealed class Query(int server, int index, IPEndPoint endPoint)
{
    private const int MostWaitsInAQueue = 6;

    private TimeSpan _wait;
    private TimeSpan _delay;
    private TimeSpan _dueSince;
    private TimeSpan _waitingSince;
    private TimeSpan _firstSentAt;
    private int _sends;
    private byte[] _message = [];
    private bool _isToRepeat;

    public int Server => server;

    public int Index => index;

    public IPAddress Address => endPoint.Address;

    public Question Question { get; private set; }

    public QueryState State { get; private set; }

    public bool IsOverTcp { get; private set; }

    /// <summary>Changes whenever replies to what was sent so far stop counting.</summary>
    public int Generation { get; private set; }

    /// <summary>How it ended when last asked. Until it has, that is a timeout.</summary>
    public Reply Result { get; private set; }

    /// <summary>The code of the last message that had its ID and yet was no reply to it.</summary>
    public ResponseCode? StrayCode { get; set; }

    public TimeSpan Deadline { get; private set; }

    public TimeSpan ResendAt { get; private set; }

    /// <summary>Whether it has had a turn in this exchange.</summary>
    public bool WasAsked { get; private set; }

    public bool IsPending => State != QueryState.Idle;

    public TimeSpan WakeAt => State == QueryState.Sent ? Clock.Min(Deadline, ResendAt) : Clock.Never;

    public void Prepare(Question question)
    {
        Drop();
        Question = question;
        IsOverTcp = false;
        WasAsked = false;
        StrayCode = null;
        Result = Silence;
    }

    /// <summary>Asks, and waits so long. Replies to earlier turns over the same protocol still count.</summary>
    public void Ask(bool overTcp, TimeSpan wait, TimeSpan now)
    {
        if (overTcp != IsOverTcp)
        {
            Drop();
        }

        IsOverTcp = overTcp;
        WasAsked = true;
        Result = Silence;
        Deadline = now + wait;
        _wait = wait;
        _sends = 0;
        FallDue(now);
    }

    public void AskWithoutEdns(TimeSpan now)
    {
        Drop();
        Question = Question with { EdnsSize = 0 };
        Ask(IsOverTcp, _wait, now);
    }

    /// <summary>Stops waiting and listening.</summary>
    public void Drop()
    {
        Generation++;
        State = QueryState.Idle;
    }

    public void FallDue(TimeSpan now)
    {
        State = QueryState.Due;
        _dueSince = now;
    }

    public void Hold() => State = QueryState.Held;

    /// <summary>The server had no room for it, and the driver will send it again.</summary>
    public void TakeBack(TimeSpan now)
    {
        if (State == QueryState.Sent)
        {
            FallDue(now);
            Hold();
        }
    }

    /// <summary>It has left. Over UDP the next resend is set, each twice as late as the last.</summary>
    public void Leave(TimeSpan firstDelay, TimeSpan now)
    {
        if (_sends == 0)
        {
            _firstSentAt = now;
        }

        _delay = _sends == 0 ? Clock.Min(firstDelay, _wait / 2) : 2 * _delay;
        _sends++;
        State = QueryState.Sent;
        _waitingSince = now;
        Deadline += now - _dueSince;
        ResendAt = IsOverTcp ? Clock.Never : now + _delay;
    }

    /// <summary>Until this moment it waited behind others at the server, which costs it no time and calls for no resend.</summary>
    public void WaitFrom(TimeSpan moment)
    {
        if (moment <= _waitingSince || moment > _firstSentAt + (MostWaitsInAQueue * _wait))
        {
            return;
        }

        Deadline += moment - _waitingSince;
        ResendAt = IsOverTcp ? Clock.Never : moment + _delay;
        _waitingSince = moment;
    }

    public void CutShort(TimeSpan now) => Deadline = now;

    /// <summary>It has a new connection or port, so the server's time to reply starts now.</summary>
    public void RestartWait(TimeSpan now)
    {
        _dueSince = now;
        _waitingSince = now;
        Deadline = now + _wait;
    }

    /// <summary>Its last datagram was lost through no fault of the name, so neither its time nor its back-off has run.</summary>
    public void Excuse(TimeSpan now)
    {
        RestartWait(now);
        _delay /= 2;
    }

    public void End(in Reply reply, bool isAccepted)
    {
        Drop();
        Result = reply with { Server = endPoint, IsAccepted = isAccepted };
    }

    /// <summary>Stops waiting, but goes on listening.</summary>
    public void TimeOut() => State = QueryState.Idle;

    /// <summary>Keeps a reply for the step that is made of it.</summary>
    public void Witness(ReadOnlySpan<byte> message, bool isToRepeat)
    {
        _message = message.ToArray();
        _isToRepeat = isToRepeat;
    }

    public QueryStep ToStep(in Reply reply, TimeSpan now) =>
        new(NameSyntax.WithoutFinalDot(Question.Name), Question.Type.ToMnemonic(), endPoint, reply.Outcome, Question.IsForRecords)
        {
            Transport = IsOverTcp ? ProtocolType.Tcp : ProtocolType.Udp,
            Aliases = reply.Names,
            Addresses = reply.Addresses,
            Records = reply.Records ?? [],
            TimeToLive = reply.Outcome.IsDefinite() ? TimeSpan.FromSeconds(reply.TimeToLive) : TimeSpan.Zero,
            Resends = Math.Max(0, _sends - 1),
            Elapsed = _sends == 0 ? TimeSpan.Zero : now - _firstSentAt,
            Message = reply.Outcome.IsReply() ? _message : [],
            UsedEdns = Question.EdnsSize > 0,
            WasRepeatAnswered = reply.Outcome.IsReply() && _isToRepeat,
        };

    private Reply Silence => new(QueryOutcome.Timeout) { Server = endPoint };
}
