using System.Diagnostics;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// Gets one <see cref="Transport.Query"/> to its server: it waits for congestion control, hands each transmission to the
/// connection, retransmits, and passes the result to the exchange. The driver's lock guards it.
/// </summary>
internal sealed class QueryTransmitter(ExchangeOperation operation, Query query, NameServer server) : CongestionEntry
{
    private ServerPath? _path;
    private SentQuery? _latest;
    private int _generation;
    private TimeSpan _backOff;
    private TimeSpan? _unansweredSince;

    public DnsClient Client => operation.Client;

    public Query Query => query;

    public override string? Suffix => operation.Suffix;

    public TimeSpan RetransmitAt { get; private set; } = Clock.Never;

    /// <summary>Brings congestion control and the connection in line with what the query now wants.</summary>
    public void Reconcile()
    {
        var isOutdated = _generation != query.Generation;
        _generation = query.Generation;

        // A query that has timed out goes on listening for a late reply, unless sockets are scarce.
        var stopsListening = isOutdated || (query.State is QueryState.Idle or QueryState.Due && Client.Driver.AreSocketsScarce);
        if (stopsListening || !query.IsPending)
        {
            StopSending();
        }

        if (stopsListening)
        {
            StopListening();
        }

        if (query.State == QueryState.Due)
        {
            BeginTurn();
        }
    }

    /// <summary>Hands a transmission to the connection, as congestion control now allows.</summary>
    public void Send(TimeSpan now)
    {
        _latest = new(this, _path!, _path!.Congestion.Losses.Add(retryOf: Failed, now), _latest)
        {
            IsRetransmission = query.State == QueryState.Sent,
            NeedsOwnSocket = Client.WantsPortPerQuery,
        };
        _path.Connection.Send(_latest);
    }

    /// <summary>Takes in what has arrived for it, whether or not the event loop has noticed.</summary>
    public void Poll()
    {
        for (var sent = _latest; sent is not null; sent = sent.Previous)
        {
            sent.Path.Connection.Poll(sent);
        }
    }

    /// <summary>Retransmits if that is due, and may move the deadline before the exchange looks at it.</summary>
    public void OnTimer(TimeSpan now)
    {
        if (query.State != QueryState.Sent || _generation != query.Generation || now < Clock.Min(RetransmitAt, query.Deadline))
        {
            return;
        }

        var hasStandby = operation.HasStandby(query, now);
        if (hasStandby && server.Health.IsDown(now))
        {
            server.Health.ConfirmDown(now);
            query.MoveDeadline(now);
            return;
        }

        var congestion = _path!.Congestion;
        var losses = congestion.Losses;
        var latest = _latest!.Transmission;
        congestion.DetectLosses(now);
        if (latest.IsInFlight && losses.SeemsQueued(latest) && now < losses.LostAt(latest))
        {
            // A copy would only join the same queue, and the time there is owed to the queries ahead of it.
            RetransmitAt = RetransmitAt == Clock.Never ? Clock.Never : losses.LostAt(latest);
            query.MoveDeadline(Clock.Max(query.Deadline, Clock.Max(losses.LostAt(latest), losses.LastAnswerAt + query.Wait)));
            return;
        }

        var isOver = now >= query.Deadline;
        if (isOver && !congestion.TryExtend(this, latest, _latest.Previous?.Transmission))
        {
            return;
        }

        if (isOver)
        {
            // While it waits it has no timer, so it must not keep sockets that the queries ahead of it need.
            query.Hold();
            AbandonTransmissions();
        }

        RetransmitAt = Clock.Never;
        var isQueued = Place is not null || congestion.TryRetry(this, latest);
        if (!isQueued)
        {
            congestion.Enqueue(this, now);
        }
    }

    public void OnSent(SentQuery sent, bool mayBeLost, TimeSpan now)
    {
        Debug.Assert(Client.Driver.IsLockHeld);
        sent.Transmission.SentAt = now;
        if (!sent.IsWanted || query.State is QueryState.Idle or QueryState.Due || Place is not null)
        {
            return;
        }

        // The first retransmission comes after one RTO, or half the timeout if that is sooner. The wait then doubles.
        _backOff = query.State == QueryState.Held ? Clock.Min(server.Health.Rtt.Rto, query.Wait / 2) : 2 * _backOff;
        RetransmitAt = mayBeLost ? now + _backOff : Clock.Never;
        _unansweredSince ??= now;
        query.OnSent(now);
        Telemetry.CountQuery();
        operation.MarkDirty();
    }

    public void OnConnected(SentQuery sent, TimeSpan now)
    {
        if (sent.IsWanted && query.State == QueryState.Sent)
        {
            query.MoveDeadline(now + query.Wait);
        }
    }

    public void OnDelayed(SentQuery sent, TimeSpan delay)
    {
        sent.Transmission.SentAt += delay;
        if (sent == _latest && query.State == QueryState.Sent)
        {
            query.MoveDeadline(query.Deadline + delay);
            RetransmitAt = RetransmitAt == Clock.Never ? Clock.Never : RetransmitAt + delay;
        }
    }

    public void OnRestarted(SentQuery sent)
    {
        if (sent.IsWanted && query.State == QueryState.Sent && Place is null)
        {
            query.Hold();
            RetransmitAt = Clock.Never;
        }
    }

    /// <param name="sent">The transmission whose ID the message has.</param>
    /// <param name="message">The message.</param>
    /// <param name="reply">What it says; null if it is no reply to the question.</param>
    /// <param name="now">The time.</param>
    public void OnMessage(SentQuery sent, ReadOnlySpan<byte> message, Reply? reply, TimeSpan now)
    {
        Debug.Assert(Client.Driver.IsLockHeld);
        if (reply is null)
        {
            query.StrayCode = new Message(message) is { IsResponse: true } stray ? stray.Code : null;
            return;
        }

        server.Health.OnReply(sent.Question, now);
        if (reply.Outcome is QueryOutcome.Refused or QueryOutcome.ServerFailure)
        {
            OnRefusal(sent, message, reply, now);
            return;
        }

        // A refusal takes a server no time, so only an answer is a sample.
        server.Health.Rtt.AddSample(now - sent.Transmission.SentAt);
        sent.Path.Congestion.OnAnswer(this, sent.Transmission, now);
        Report(sent, message, reply, now);
    }

    public void OnFailed(SentQuery sent, Reply failure, TimeSpan now)
    {
        sent.Path.Congestion.Losses.Forget(sent.Transmission);
        Report(sent, [], failure, now);
    }

    private void OnRefusal(SentQuery sent, ReadOnlySpan<byte> message, Reply reply, TimeSpan now)
    {
        var congestion = sent.Path.Congestion;
        congestion.OnRefusal(this, sent.Transmission, now);
        if (!sent.IsWanted)
        {
            return;
        }

        // The server may still be at work on the first copy, which is all that the profile's resolver would have sent. So the
        // query goes on waiting, and is sent again when that is due.
        if (sent.IsRetransmission)
        {
            operation.Listener?.OnStalled();
            return;
        }

        var isRetried = query.IsPending && congestion.TryRetryRefused(this, sent.Transmission);
        if (!isRetried)
        {
            Report(sent, message, reply, now);
            return;
        }

        _unansweredSince = null;
        RetransmitAt = Clock.Never;
        query.Hold();
    }

    private void Report(SentQuery sent, ReadOnlySpan<byte> message, Reply reply, TimeSpan now)
    {
        if (!sent.IsWanted)
        {
            return;
        }

        if (operation.Exchange.IsTraced)
        {
            query.KeepForTrace(message, sent.IsRetransmission);
        }

        _unansweredSince = null;
        operation.Exchange.OnReply(query, reply, now);
        operation.MarkDirty();
    }

    private void BeginTurn()
    {
        if (_path is null)
        {
            _path = server.PathFor(query.Protocol);
            _path.Users++;
            Client.Driver.Servers.Activate(server);
        }

        query.Hold();
        RetransmitAt = Clock.Never;
        _path.Congestion.Add(this);
    }

    private void StopSending()
    {
        if (_unansweredSince is { } sentAt)
        {
            server.Health.OnUnanswered(sentAt);
        }

        _unansweredSince = null;
        RetransmitAt = Clock.Never;
        _path?.Congestion.Remove(this);
    }

    private void StopListening()
    {
        AbandonTransmissions();
        _path?.Users -= 1;
        _path = null;
    }

    private void AbandonTransmissions()
    {
        for (; _latest is not null; _latest = _latest.Previous)
        {
            _path!.Abandon(_latest);
        }
    }
}
