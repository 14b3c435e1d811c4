using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

internal enum QueryState : byte
{
    /// <summary>Not asked, or ended.</summary>
    Idle,

    /// <summary>To be sent.</summary>
    Due,

    /// <summary>With the driver, which has not sent it yet. Its time does not run: the delay is not the server's.</summary>
    Held,

    Sent,
}

/// <summary>One question to one server, through its retransmissions.</summary>
/// <param name="question">The question.</param>
/// <param name="group">The servers that may be asked it.</param>
/// <param name="server">This server's position among them.</param>
/// <param name="index">0 for the first question of the exchange, and 1 for the second.</param>
internal sealed class Query(Question question, GroupEndpoints group, int server, int index)
{
    private Reply? _result;
    private TimeSpan _firstSentAt;
    private int _sends;
    private byte[] _message = [];
    private bool _isReplyToRetransmission;

    /// <summary>How long the server has to reply, in this turn.</summary>
    public TimeSpan Wait { get; private set; }

    public int Server => server;

    public int Index => index;

    public IPAddress Address => EndPoint.Address;

    public Question Question { get; private set; } = question;

    public QueryState State { get; private set; }

    /// <summary>What its strategy has asked for, which a server with a protocol of its own overrides.</summary>
    public DnsProtocol Protocol { get; private set; }

    /// <summary>Whether it travels over UDP, and so may be lost or truncated.</summary>
    public bool IsDatagram => Protocol == DnsProtocol.Udp && group.Endpoints[server].Protocol == DnsProtocol.Udp;

    /// <summary>Changes whenever replies to what was sent so far stop counting.</summary>
    public int Generation { get; private set; }

    /// <summary>How it ended when last asked. Until it has, that is a timeout.</summary>
    public Reply Result => _result ?? new(QueryOutcome.Timeout) { Server = EndPoint };

    /// <summary>Whether that is the last word on its question.</summary>
    public bool IsAccepted => _result?.IsAccepted == true;

    /// <summary>The code of the last message that had its ID and yet was no reply to it.</summary>
    public ResponseCode? StrayCode { get; set; }

    public TimeSpan Deadline { get; private set; }

    /// <summary>Whether it has had a turn in this exchange.</summary>
    public bool WasAsked { get; private set; }

    public bool IsPending => State != QueryState.Idle;

    public TimeSpan WakeAt => State == QueryState.Sent ? Deadline : Clock.Never;

    /// <summary>Asks, and waits so long. Replies to earlier turns over the same protocol still count.</summary>
    public void Ask(DnsProtocol protocol, TimeSpan wait)
    {
        if (protocol != Protocol)
        {
            Drop();
        }

        Protocol = protocol;
        WasAsked = true;
        _result = null;
        Wait = wait;
        _sends = 0;
        State = QueryState.Due;
    }

    public void AskWithoutEdns()
    {
        Drop();
        Question = Question with { EdnsSize = 0 };
        Ask(Protocol, Wait);
    }

    /// <summary>Stops waiting and listening.</summary>
    public void Drop()
    {
        Generation++;
        State = QueryState.Idle;
    }

    /// <summary>Stops its time, until it is next sent.</summary>
    public void Hold() => State = QueryState.Held;

    /// <summary>A transmission has left. If it was held, the server's time starts now.</summary>
    public void OnSent(TimeSpan now)
    {
        if (_sends == 0)
        {
            _firstSentAt = now;
        }

        if (State == QueryState.Held)
        {
            Deadline = now + Wait;
        }

        _sends++;
        State = QueryState.Sent;
    }

    /// <summary>Gives the server more time, or less.</summary>
    public void MoveDeadline(TimeSpan deadline) => Deadline = deadline;

    public void End(Reply reply, bool isAccepted)
    {
        Drop();
        reply.Server = EndPoint;
        reply.IsAccepted = isAccepted;
        _result = reply;
    }

    /// <summary>Stops waiting, but goes on listening.</summary>
    public void TimeOut() => State = QueryState.Idle;

    /// <summary>Keeps a reply for the step that is made of it.</summary>
    public void KeepForTrace(ReadOnlySpan<byte> message, bool isReplyToRetransmission)
    {
        _message = message.ToArray();
        _isReplyToRetransmission = isReplyToRetransmission;
    }

    public QueryStep ToStep(Reply reply, TimeSpan now) =>
        new(
            NameSyntax.WithoutFinalDot(Question.Name),
            Question.Type.ToMnemonic(),
            EndPoint,
            reply.Outcome,
            Question.IsForRecords,
            reply.TlsFailure
        )
        {
            Transport = IsDatagram ? ProtocolType.Udp : ProtocolType.Tcp,
            Domain = group.Domain,
            Aliases = reply.Names,
            Addresses = reply.Addresses,
            Records = reply.Records ?? [],
            TimeToLive = reply.Outcome.IsDefinite() ? TimeSpan.FromSeconds(reply.TimeToLive) : TimeSpan.Zero,
            Resends = Math.Max(0, _sends - 1),
            Elapsed = _sends == 0 ? TimeSpan.Zero : now - _firstSentAt,
            Message = reply.Outcome.IsReply() ? _message : [],
            UsedEdns = Question.EdnsSize > 0,
            WasRepeatAnswered = reply.Outcome.IsReply() && _isReplyToRetransmission,
        };

    private IPEndPoint EndPoint => group.Endpoints[server].Address;
}
