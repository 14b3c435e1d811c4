using Hostwalk.Congestion;
using Hostwalk.Connections;
using Hostwalk.Dns;
using Hostwalk.Exchanges;
using Hostwalk.Metrics;

namespace Hostwalk.Transport;

/// <summary>One message of a call, as the channel that carries it remembers it.</summary>
/// <param name="Transmitter">The call.</param>
/// <param name="Generation">Its query's at the time.</param>
/// <param name="IsResend">Whether an earlier message of the call seemed lost.</param>
/// <param name="Number">Its number with the pacer.</param>
/// <param name="SentAt">When it was handed to the channel.</param>
internal readonly record struct SentQuery(QueryTransmitter Transmitter, int Generation, bool IsResend, long Number, TimeSpan SentAt)
{
    /// <summary>Whether a reply to it would still count.</summary>
    public bool IsWanted => Generation == Transmitter.Query.Generation;
}

/// <summary>The driver's side of a <see cref="Query"/>: its place with the pacer, and its messages on their channels.</summary>
internal sealed class QueryTransmitter(ExchangeOperation operation, Query query, NameServer server) : CongestionEntry
{
    private readonly List<ServerConnection> _channels = [];
    private CongestionController? _congestion;
    private int _generation;
    private TimeSpan? _unansweredSince;

    public ExchangeOperation Operation => operation;

    public Query Query => query;

    public override string Name => query.Question.Name;

    /// <summary>Brings the channels and the pacer in line with what the query now wants.</summary>
    public void Reconcile(TimeSpan now)
    {
        var isOutdated = _generation != query.Generation;
        _generation = query.Generation;
        if (isOutdated)
        {
            LeaveChannels();
        }

        if (isOutdated || !query.IsPending)
        {
            LeavePacer();
        }

        if (query.State != QueryState.Due)
        {
            return;
        }

        query.Hold();
        _congestion ??= query.IsOverTcp ? server.TcpCongestion : server.UdpCongestion;
        _congestion.Enter(this);
        if (IsOut && _congestion.Excuses(this, now))
        {
            query.Excuse(now);
        }
    }

    /// <summary>Hands a message to a channel, as the pacer now allows.</summary>
    public void Send(TimeSpan now) =>
        Send(new(this, query.Generation, _unansweredSince is not null, Number, now), isAlone: false);

    /// <summary>Hands a message that its channel has lost to one that carries no other.</summary>
    public void SendAlone(in SentQuery sending, TimeSpan now)
    {
        // This process may have been slow to notice the loss, which must not come out of the server's time.
        query.RestartWait(now);
        Send(sending with { SentAt = now }, isAlone: true);
    }

    public bool IsOn(ServerConnection channel) => _channels.Contains(channel);

    /// <summary>Takes in what has come for it, whether or not the loop has said so.</summary>
    public void Listen()
    {
        // Serving a channel may put the call on another.
        for (var i = 0; i < _channels.Count; i++)
        {
            _channels[i].Serve();
        }
    }

    /// <summary>Before its silence counts: a server with a queue gets more time, and a dead one no more.</summary>
    public void Reconsider(TimeSpan now)
    {
        if (now < query.WakeAt)
        {
            return;
        }

        if (server.Health.IsDead(now) && operation.HasStandby(query, now))
        {
            server.Health.ConfirmDeath(now);
            query.CutShort(now);
        }
        else if (_congestion?.QueueMovedAt(this) is { } moved)
        {
            query.WaitFrom(moved);
        }
    }

    public void OnSent(TimeSpan now)
    {
        if (query.State != QueryState.Held || !IsOut)
        {
            return;
        }

        _unansweredSince ??= now;
        query.Leave(server.Health.Rto, now);
        Telemetry.NoteQuery();
        operation.MarkDirty();
    }

    /// <summary>Reads a message that bears a sending's ID, and says whether it was the reply.</summary>
    public bool TryTake(in SentQuery sending, ReadOnlySpan<byte> message, TimeSpan now)
    {
        if (operation.Replies.Read(message, query.Question, isDatagram: !query.IsOverTcp) is not { } reply)
        {
            query.StrayCode = new Message(message) is { IsResponse: true } stray ? stray.Code : null;
            return false;
        }

        server.Health.Heard(query.Question, sending.SentAt, now);
        var isRefusal = reply.Outcome is QueryOutcome.Refused or QueryOutcome.ServerFailure;
        if (isRefusal && sending.IsResend)
        {
            // The server may still be at work on the first copy, which is all that the profile's resolver would have sent.
            return true;
        }

        _unansweredSince = null;
        operation.MarkDirty();
        if (!isRefusal)
        {
            _congestion?.Answered(this, sending.Number, sending.IsResend, now);
        }
        else if (IsTakenBack(reply.Outcome, now))
        {
            return true;
        }

        if (operation.Exchange.IsTraced)
        {
            query.Witness(message, sending.IsResend);
        }

        operation.Exchange.OnReply(query, reply, now);
        return true;
    }

    public void Fail(QueryOutcome outcome, TimeSpan now)
    {
        _unansweredSince = null;
        operation.Exchange.OnReply(query, new(outcome), now);
        operation.MarkDirty();
    }

    private void Send(in SentQuery sending, bool isAlone)
    {
        try
        {
            var channel = server.ChannelFor(sending, isAlone || operation.WantsPortPerQuery);
            _channels.Add(channel);
            channel.Add(sending);
        }
        catch (SocketException exception)
        {
            Fail(ServerConnection.OutcomeOf(exception.SocketErrorCode), sending.SentAt);
        }
    }

    private bool IsTakenBack(QueryOutcome outcome, TimeSpan now)
    {
        if (_congestion is null || query.State is QueryState.Idle or QueryState.Due)
        {
            return false;
        }

        // A refusal of an earlier message says nothing new while the pacer holds the call for the same cause.
        var isTakenBack = !IsOut || _congestion.TakeBack(this, outcome, now);
        if (isTakenBack)
        {
            query.TakeBack(now);
        }

        return isTakenBack;
    }

    private void LeaveChannels()
    {
        foreach (var channel in _channels)
        {
            channel.Remove(this);
        }

        _channels.Clear();
    }

    private void LeavePacer()
    {
        if (_unansweredSince is { } sentAt)
        {
            server.Health.WentUnanswered(sentAt);
        }

        _unansweredSince = null;
        _congestion?.Leave(this);
        _congestion = null;
    }
}
