using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>Carries queries to an encrypted server, on the sessions that a <see cref="SessionPool"/> chooses.</summary>
/// <remarks>
/// The driver calls it under its own lock, and each query then runs on the thread pool. This class's lock guards the sessions and
/// the queries in flight. It is never held during a report to a token, which may run the driver.
/// </remarks>
internal sealed class EncryptedConnection(Func<ISession> openSession, Clock clock) : IDnsConnection
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(50);

    private readonly Lock _lock = new();
    private readonly SessionPool _sessions = new(openSession);
    private readonly Dictionary<QueryToken, CancellationTokenSource> _inFlight = [];
    private TimeSpan? _lastTickAt;
    private volatile bool _awaitsThreadPool;

    public void Send(QueryToken token)
    {
        var cancellation = new CancellationTokenSource();
        lock (_lock)
        {
            _inFlight.Add(token, cancellation);
        }

        token.OnSent(mayBeLost: true);
        Start(() => RunAsync(token, cancellation.Token));
    }

    public void Cancel(QueryToken token) => TryEnd(token);

    public void Poll(QueryToken token) { }

    public TimeSpan Maintain(TimeSpan now)
    {
        if (_lastTickAt is { } lastTickAt && now >= lastTickAt + Tick)
        {
            ExcuseOwnDelay(now - lastTickAt);
            CopyBlockedQueries(now);
            _lastTickAt = now;
        }

        using var scope = _lock.EnterScope();
        _lastTickAt = _inFlight.Count == 0 ? null : _lastTickAt ?? now;
        return _lastTickAt + Tick ?? _sessions.CloseIdle(now);
    }

    public void Dispose()
    {
        using var scope = _lock.EnterScope();
        foreach (var cancellation in _inFlight.Values)
        {
            _ = cancellation.CancelAsync();
        }

        _inFlight.Clear();
        _sessions.CloseAll();
    }

    private static void Start(Func<Task> work) =>
        ThreadPool.UnsafeQueueUserWorkItem(static work => _ = work(), work, preferLocal: false);

    private static QueryOutcome OutcomeOf(Exception exception)
    {
        if (exception is not (SocketException or IOException or TlsFailureException))
        {
            ExceptionGuard.Report(exception);
        }

        return exception switch
        {
            SocketException failure => ServerConnection.OutcomeOf(failure.SocketErrorCode),
            IOException => QueryOutcome.ConnectionClosed,
            _ => QueryOutcome.Unreachable,
        };
    }

    // Replies are read on the thread pool. So while that has not run the work item of the last tick, no server is to blame.
    private void ExcuseOwnDelay(TimeSpan sinceLastTick)
    {
        if (!_awaitsThreadPool)
        {
            _awaitsThreadPool = true;
            ThreadPool.UnsafeQueueUserWorkItem(static self => self._awaitsThreadPool = false, this, preferLocal: false);
            return;
        }

        QueryToken[] delayed;
        lock (_lock)
        {
            delayed = [.. _inFlight.Keys];
        }

        Array.ForEach(delayed, token => token.OnDelayed(sinceLastTick));
    }

    private void CopyBlockedQueries(TimeSpan now)
    {
        using var scope = _lock.EnterScope();
        _sessions.CloseIdle(now);
        foreach (var copy in _sessions.CopyBlockedQueries(now))
        {
            Start(() => RunCopyAsync(copy));
        }
    }

    /// <summary>Stops all that is under way for a query. False if it has ended already.</summary>
    private bool TryEnd(QueryToken token)
    {
        using var scope = _lock.EnterScope();
        _inFlight.Remove(token, out var cancellation);
        _ = cancellation?.CancelAsync();
        return cancellation is not null;
    }

    private async Task RunAsync(QueryToken token, CancellationToken cancellation)
    {
        try
        {
            Report(token, await AskUntilRepliedAsync(token, cancellation).ConfigureAwait(false));
        }
        catch (Exception exception)
        {
            var isAwaited = TryEnd(token);
            if (isAwaited)
            {
                token.OnFailed(OutcomeOf(exception), (exception as TlsFailureException)?.Message);
            }
        }
    }

    // The server may take no more connections. That is no failure of the query, whose original still waits.
    private async Task RunCopyAsync(SessionQuery copy)
    {
        var asking = AskAsync(copy);
        await ((Task)asking).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (asking.IsCompletedSuccessfully)
        {
            Report(copy.Token, await asking.ConfigureAwait(false));
        }
    }

    private void Report(QueryToken token, byte[] message)
    {
        var isAwaited = TryEnd(token);
        if (!isAwaited)
        {
            return;
        }

        var isReply = token.OnMessage(message);
        if (!isReply)
        {
            token.OnFailed(QueryOutcome.Unreachable, "the server's reply does not answer the question");
        }
    }

    private async Task<byte[]> AskUntilRepliedAsync(QueryToken token, CancellationToken cancellation)
    {
        for (var isFirst = true; ; isFirst = false)
        {
            SessionQuery query;
            lock (_lock)
            {
                cancellation.ThrowIfCancellationRequested();
                query = _sessions.Place(token, isFirst && token.IsRetransmission, clock.Now, cancellation);
            }

            try
            {
                return await AskAsync(query).ConfigureAwait(false);
            }
            catch (IOException) when (isFirst || query.Use.HasRepliedOrWasGivenUp)
            {
                // A server may close a connection at any time (RFC 7766, section 6.2.4). One that replies in between is at work.
            }
        }
    }

    private async Task<byte[]> AskAsync(SessionQuery query)
    {
        byte[]? message = null;
        try
        {
            var padded = PaddedQuery.Write(query.Token.Question);
            message = await query.Use.Session.AskAsync(padded, query.Cancellation).ConfigureAwait(false);
            return message;
        }
        finally
        {
            lock (_lock)
            {
                _sessions.Release(query, hasReplied: message is not null, clock.Now);
            }
        }
    }
}
