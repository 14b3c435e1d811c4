using System.Diagnostics.CodeAnalysis;
using Hostwalk.Configuration;
using Hostwalk.Platform;

namespace Hostwalk.Dns;

/// <summary>
/// The questions for one name, taken through the servers in rounds. A round asks one server, or all at once, and lasts
/// until each question has an outcome or its wait is over. Every event, be it a reply, the timer or cancellation, updates
/// a query and calls <see cref="Advance"/>, which does whatever is then due. Instances are pooled.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The token source is disposed as each exchange ends.")]
internal sealed class Exchange : PooledCompletion<Replies>
{
    private readonly Lock _lock = new();
    private readonly DnsClient _client;
    private readonly TimeProvider _time;
    private readonly ITimer _timer;
    private readonly Query[][] _queries;
    private readonly int[] _order;
    private readonly Reply[] _best = new Reply[2];
    private CancellationTokenRegistration _registration;
    private CancellationTokenSource? _tcp;
    private Trace? _trace;
    private int _questions;
    private int _servers;
    private int _round;
    private int _rounds;
    private long _roundStart;
    private long _deadline;
    private long _timerDueAt;
    private bool _isRunning;

    public Exchange(DnsClient client)
    {
        (_client, _time) = (client, client.Transport.Time);
        _timer = _time.CreateDetachedTimer(static exchange => ((Exchange)exchange!).OnTimer(), this);
        _queries = Array.ConvertAll(client.Servers, server =>
            new Query[] { new(this, server, client.Transport), new(this, server, client.Transport) }
        );
        _order = new int[client.Servers.Length];
    }

    private TransportRules Rules => _client.Rules;

    private ReadOnlySpan<int> RoundServers =>
        Rules.AsksAllAtOnce ? _order.AsSpan(0, _servers) : _order.AsSpan(_round % _servers, 1);

    /// <summary>Runs the exchange. The caller has taken a turn from the transport, which is given back at the end.</summary>
    public ValueTask<Replies> RunAsync(
        Question first,
        RecordType? second,
        ReadOnlySpan<int> order,
        int attempts,
        Trace? trace,
        CancellationToken cancellation
    )
    {
        var result = Task;
        lock (_lock)
        {
            order.CopyTo(_order);
            (_servers, _questions, _trace, _isRunning) = (order.Length, second is null ? 1 : 2, trace, true);
            (_round, _rounds, _timerDueAt) = (0, attempts * (Rules.AsksAllAtOnce ? 1 : _servers), long.MaxValue);
            _best[0] = _best[1] = new(_rounds > 0 ? QueryOutcome.Unreachable : QueryOutcome.Timeout);
            foreach (var pair in _queries)
            {
                pair[0].Restart(first, _client.Conf.Has(ResolverFlags.UseTcp));
                pair[1].Restart(first with { Type = second ?? first.Type }, pair[0].IsOverTcp);
            }

            // A token that is cancelled already calls back at once, on this thread.
            _registration = cancellation.UnsafeRegister(
                static (exchange, token) => ((Exchange)exchange!).OnCancelled(token),
                this
            );
            if (_rounds == 0 || cancellation.IsCancellationRequested)
            {
                Finish();
                return result;
            }

            var now = _time.GetTimestamp();
            BeginRound(now);
            Advance(now);
        }

        return result;
    }

    public void OnDatagram(in Sending sending, ReadOnlySpan<byte> datagram)
    {
        if (ReplyParser.Parse(datagram, sending.Id, sending.Question, isDatagram: true) is { } reply)
        {
            OnReply(sending, reply);
        }
    }

    public void OnReply(in Sending sending, Reply reply)
    {
        lock (_lock)
        {
            var query = sending.Query;
            if (query.Generation != sending.Generation)
            {
                return;
            }

            var now = _time.GetTimestamp();
            if (reply.Outcome.IsReply())
            {
                query.Server.Health.Heard(sending.SentAt, now);
            }

            Take(query, reply, now);
            Advance(now);
        }
    }

    protected override void Recycle() => _client.Return(this);

    private void OnTimer()
    {
        lock (_lock)
        {
            _timerDueAt = long.MaxValue;
            Advance(_time.GetTimestamp());
        }
    }

    private void OnCancelled(CancellationToken token)
    {
        lock (_lock)
        {
            // The call may have been on its way while this instance went on to another caller.
            if (_isRunning && token == _registration.Token)
            {
                _best[0] = _best[1] = new(QueryOutcome.Timeout);
                Finish();
            }
        }
    }

    private void Take(Query query, Reply reply, long now)
    {
        _trace?.Add(query.ToStep(reply, now));
        if (reply.Outcome == QueryOutcome.Truncated)
        {
            foreach (var moved in Rules.PairsQuestions ? _queries.SelectMany(pair => pair) : [query])
            {
                moved.Restart(moved.Question, overTcp: true);
            }
        }
        else if (reply.Outcome == QueryOutcome.FormatError && query.Question.EdnsSize > 0)
        {
            query.Restart(query.Question with { EdnsSize = 0 }, query.IsOverTcp);
        }
        else
        {
            query.Abandon();
            query.Result = reply with
            {
                Server = query.Server.EndPoint,
                Round = _round,
                IsAccepted = Rules.Accepts(reply.Outcome, query.IsOverTcp),
            };
        }
    }

    private void Advance(long now)
    {
        while (_isRunning)
        {
            if (now < _deadline && SendWhatIsDue(now) is { } next)
            {
                if (next < _timerDueAt)
                {
                    _timerDueAt = next;
                    _timer.FireIn(TimeSpan.FromMilliseconds(Math.Ceiling(_time.GetElapsedTime(now, next).TotalMilliseconds)));
                }

                return;
            }

            if (EndRound(now) || ++_round == _rounds)
            {
                Finish();
                return;
            }

            BeginRound(now);
        }
    }

    private void BeginRound(long now)
    {
        (_roundStart, _deadline) = (now, _time.Add(now, Rules.Wait(_client.Conf, RoundServers[0])));
        foreach (var server in RoundServers)
        {
            foreach (var query in _queries[server])
            {
                if (!Rules.HearsLateReplies)
                {
                    query.Restart(query.Question, _client.Conf.Has(ResolverFlags.UseTcp));
                }
                else if (query.Result is not { IsAccepted: true })
                {
                    query.Resume();
                }
            }
        }
    }

    /// <summary>Returns when to look again, or null if nothing is awaited.</summary>
    private long? SendWhatIsDue(long now)
    {
        long? next = null;
        foreach (var server in RoundServers)
        {
            UdpPort? unflushed = null;
            for (var i = 0; i < _questions; i++)
            {
                var query = _queries[server][i];
                if (IsAwaited(server, i) && now >= query.DueAt && Send(query, now) is { } port && port != unflushed)
                {
                    unflushed?.Flush();
                    unflushed = port;
                }

                next = IsAwaited(server, i) ? Math.Min(next ?? _deadline, query.DueAt) : next;
            }

            unflushed?.Flush();
        }

        return next;
    }

    private bool IsAwaited(int server, int index)
    {
        var pair = _queries[server];
        var isHeldBack =
            index == 1
            && _client.Conf.Has(ResolverFlags.SingleRequest)
            && !pair[0].IsOverTcp
            && (Rules.PairsQuestions ? pair[0].Result is not { IsAccepted: true } : IsAwaited(server, 0));
        return pair[index].Result is null && !isHeldBack && (Rules.PairsQuestions || !HasLastWord(index));
    }

    private bool HasLastWord(int index)
    {
        foreach (var server in RoundServers)
        {
            if (_queries[server][index].Result is { IsAccepted: true } reply)
            {
                _best[index] = TransportRules.Keep(_best[index], reply);
            }
        }

        return _best[index].IsAccepted;
    }

    private UdpPort? Send(Query query, long now)
    {
        try
        {
            if (!query.IsOverTcp)
            {
                return query.SendDatagram(now, _time.GetElapsedTime(_roundStart, _deadline));
            }

            _ = query.SendOverTcpAsync(now, (_tcp ??= new()).Token);
        }
        catch (SocketException exception)
        {
            Take(query, new(Transport.OutcomeOf(exception.SocketErrorCode)), now);
        }

        return null;
    }

    /// <summary>Takes in the round's outcomes, and says whether they settle the exchange.</summary>
    private bool EndRound(long now)
    {
        foreach (var server in RoundServers)
        {
            var replies = new Replies(OutcomeOf(server, 0, now), OutcomeOf(server, _questions - 1, now));
            if (now >= _deadline)
            {
                _client.Servers[server].Health.WasSilent(_queries[server][0].Question.Name, _roundStart);
            }

            if (Rules.PairsQuestions && TransportRules.SettlesPair(replies, _client.Conf))
            {
                (_best[0], _best[1]) = (replies.First, replies.Second);
                return true;
            }

            replies = Rules.PairsQuestions ? new(replies.First.IsAccepted ? replies.Second : replies.First) : replies;
            (_best[0], _best[1]) = (TransportRules.Keep(_best[0], replies.First), TransportRules.Keep(_best[1], replies.Second));
        }

        return _best[0].IsAccepted && _best[1].IsAccepted;
    }

    private Reply OutcomeOf(int server, int index, long now)
    {
        var query = _queries[server][index];
        if (query.Result is null)
        {
            var silence = new Reply(QueryOutcome.Timeout) { Server = query.Server.EndPoint };
            if (query.WasSent && now >= _deadline)
            {
                _trace?.Add(query.ToStep(silence, now));
            }

            query.Result = silence;
        }

        return query.Result.Value;
    }

    private void Finish()
    {
        _isRunning = false;
        _registration.Unregister();
        _registration = default; // Its token may be the next caller's too, and must not match before that one has registered.
        _timer.FireIn(Timeout.InfiniteTimeSpan);
        foreach (var pair in _queries)
        {
            pair[0].Abandon();
            pair[1].Abandon();
        }

        _tcp?.Cancel();
        _tcp?.Dispose();
        (_tcp, _trace) = (null, null);
        _client.Transport.Turns.Release();
        Complete(new(_best[0], _best[_questions - 1]));
    }
}
