using System.Diagnostics;
using Hostwalk.Congestion;
using Hostwalk.Dns;
using Hostwalk.Exchanges;
using Hostwalk.Metrics;

namespace Hostwalk.Transport;

/// <summary>
/// Gets one <see cref="Exchanges.Query"/> to its server: it waits for congestion control, hands each transmission to the
/// connection, and passes the result to the exchange. The driver's lock guards it.
/// </summary>
internal sealed class QueryTransmitter(ExchangeOperation operation, Query query, NameServer server) : CongestionEntry
{
    private ServerPath? _path;
    private SentQuery? _latest;
    private int _generation;
    private bool _isCongestionControlled;
    private TimeSpan? _unansweredSince;

    public DnsClient Client => operation.Client;

    public Query Query => query;

    public override string Name => query.Question.Name;

    /// <summary>Brings congestion control and the connection in line with what the query now wants.</summary>
    public void Reconcile(TimeSpan now)
    {
        var isOutdated = _generation != query.Generation;
        _generation = query.Generation;
        if (isOutdated || !query.IsPending)
        {
            LeaveCongestionControl();
        }

        if (isOutdated)
        {
            StopListening();
        }

        if (query.State == QueryState.Due)
        {
            Enqueue(now);
        }
    }

    /// <summary>Hands a transmission to the connection, as congestion control now allows.</summary>
    public void Send(TimeSpan now)
    {
        _latest = new(this, _latest, now)
        {
            IsRetransmission = _unansweredSince is not null,
            NeedsOwnSocket = Client.WantsPortPerQuery,
        };
        _path!.Connection.Send(_latest);
    }

    /// <summary>Takes in what has arrived for it, whether or not the event loop has noticed.</summary>
    public void Poll()
    {
        for (var sent = _latest; sent is not null; sent = sent.Previous)
        {
            _path!.Connection.Poll(sent);
        }
    }

    /// <summary>Before silence counts as a timeout: a server that is down gets no more time, and one with a queue gets more.</summary>
    public void AdjustDeadline(TimeSpan now)
    {
        if (now < query.WakeAt)
        {
            return;
        }

        if (server.Health.IsDown(now) && operation.HasStandby(query, now))
        {
            server.Health.ConfirmDown(now);
            query.CutShort(now);
        }
        else if (_path!.Congestion.QueueMovedAt(this) is { } moved)
        {
            query.WaitFrom(moved);
        }
    }

    public void OnSent(TimeSpan now)
    {
        Debug.Assert(Client.Driver.IsLockHeld);
        if (query.State != QueryState.Held || !IsOut)
        {
            return;
        }

        _unansweredSince ??= now;
        query.OnSent(server.Health.Rtt.Rto, now);
        Telemetry.CountQuery();
        operation.MarkDirty();
    }

    public void OnRestarted(SentQuery sent, TimeSpan now)
    {
        sent.SentAt = now;
        query.RestartWait(now);
    }

    /// <param name="sent">The transmission whose ID the message has.</param>
    /// <param name="message">The message.</param>
    /// <param name="parsed">What it says; null if it is no reply to the question.</param>
    /// <param name="now">The time.</param>
    public void OnMessage(SentQuery sent, ReadOnlySpan<byte> message, in Reply? parsed, TimeSpan now)
    {
        Debug.Assert(Client.Driver.IsLockHeld);
        if (parsed is not { } reply)
        {
            query.StrayCode = new Message(message) is { IsResponse: true } stray ? stray.Code : null;
            return;
        }

        server.Health.OnReply(query.Question, sent.SentAt, now);
        var isRefusal = reply.Outcome is QueryOutcome.Refused or QueryOutcome.ServerFailure;
        if (isRefusal && sent.IsRetransmission)
        {
            // The server may still be at work on the first copy, which is all that the profile's resolver would have sent.
            return;
        }

        _unansweredSince = null;
        operation.MarkDirty();
        if (!isRefusal && _isCongestionControlled)
        {
            _path!.Congestion.Answered(this, sent.Number, sent.IsRetransmission, now);
        }

        var willRetry = isRefusal && TryRequeue(reply.Outcome, now);
        if (willRetry)
        {
            return;
        }

        if (operation.Exchange.IsTraced)
        {
            query.KeepForTrace(message, sent.IsRetransmission);
        }

        operation.Exchange.OnReply(query, reply, now);
    }

    public void OnFailed(QueryOutcome outcome, TimeSpan now)
    {
        _unansweredSince = null;
        operation.Exchange.OnReply(query, new(outcome), now);
        operation.MarkDirty();
    }

    private void Enqueue(TimeSpan now)
    {
        if (_path is null)
        {
            _path = server.PathFor(query.Protocol);
            _path.Users++;
            Client.Driver.Servers.Activate(server);
        }

        query.Hold();
        _isCongestionControlled = true;
        _path.Congestion.Enter(this);
        if (IsOut && _path.Congestion.Excuses(this, now))
        {
            query.Excuse(now);
        }
    }

    private bool TryRequeue(QueryOutcome refusal, TimeSpan now)
    {
        if (!_isCongestionControlled || query.State is QueryState.Idle or QueryState.Due)
        {
            return false;
        }

        // A refusal of an earlier transmission says nothing new while the query is held back for the same cause.
        var isRequeued = !IsOut || _path!.Congestion.TakeBack(this, refusal, now);
        if (isRequeued)
        {
            query.TakeBack(now);
        }

        return isRequeued;
    }

    private void StopListening()
    {
        for (; _latest is not null; _latest = _latest.Previous)
        {
            _path!.Connection.Cancel(_latest);
        }

        _path?.Users -= 1;
        _path = null;
    }

    private void LeaveCongestionControl()
    {
        if (_unansweredSince is { } sentAt)
        {
            server.Health.OnUnanswered(sentAt);
        }

        if (_isCongestionControlled)
        {
            _path!.Congestion.Leave(this);
        }

        _unansweredSince = null;
        _isCongestionControlled = false;
    }
}
