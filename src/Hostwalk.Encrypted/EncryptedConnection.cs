using System.Net.Sockets;
using Hostwalk.Connections;
using Hostwalk.Threading;

namespace Hostwalk.Encrypted;

/// <summary>
/// Carries queries to an encrypted server on one session, and moves to a new one when that closes or goes silent.
/// </summary>
/// <remarks>
/// The driver calls it under its own lock, and each query then runs on the pool. This class's lock guards the sessions and the
/// queries in flight. It is never held during a report to a token, which may run the driver.
/// </remarks>
internal sealed class EncryptedConnection(Func<ISession> openSession, Clock clock) : IDnsConnection
{
    private const int MostSessions = 4;

    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(10);

    // How long a session may be silent before a retransmission takes a new one. A handshake needs several round trips.
    private static readonly TimeSpan SilenceOnceOpen = TimeSpan.FromMilliseconds(150);
    private static readonly TimeSpan SilenceAtFirst = TimeSpan.FromSeconds(2);

    private readonly Lock _lock = new();

    // The last takes new queries. The others only wait for their replies.
    private readonly List<SessionUse> _sessions = [];
    private readonly Dictionary<QueryToken, CancellationTokenSource> _inFlight = [];
    private TimeSpan _lastUsedAt;

    public void Send(QueryToken token)
    {
        var cancellation = new CancellationTokenSource();
        lock (_lock)
        {
            _inFlight.Add(token, cancellation);
        }

        token.OnSent(mayBeLost: true);
        ThreadPool.UnsafeQueueUserWorkItem(_ => _ = RunAsync(token, cancellation.Token), (object?)null, preferLocal: false);
    }

    public void Cancel(QueryToken token) => _ = Remove(token)?.CancelAsync();

    public void Poll(QueryToken token) { }

    public TimeSpan Maintain(TimeSpan now)
    {
        using var scope = _lock.EnterScope();
        if (_inFlight.Count > 0)
        {
            return now + IdleTimeout;
        }

        if (now >= _lastUsedAt + IdleTimeout)
        {
            Close(_ => true);
        }

        return _sessions is [] ? Clock.Never : _lastUsedAt + IdleTimeout;
    }

    public void Dispose()
    {
        using var scope = _lock.EnterScope();
        foreach (var cancellation in _inFlight.Values)
        {
            _ = cancellation.CancelAsync();
        }

        _inFlight.Clear();
        Close(_ => true);
    }

    private CancellationTokenSource? Remove(QueryToken token)
    {
        using var scope = _lock.EnterScope();
        _lastUsedAt = clock.Now;
        _inFlight.Remove(token, out var cancellation);
        return cancellation;
    }

    private async Task RunAsync(QueryToken token, CancellationToken cancellation)
    {
        try
        {
            var message = await AskAsync(token, cancellation).ConfigureAwait(false);
            Remove(token);
            var isReply = token.OnMessage(message);
            if (!isReply)
            {
                token.OnFailed(QueryOutcome.Unreachable, "the server's reply does not answer the question");
            }
        }
        catch (Exception exception)
        {
            var isAwaited = Remove(token) is not null || !cancellation.IsCancellationRequested;
            if (isAwaited)
            {
                token.OnFailed(OutcomeOf(exception), (exception as TlsFailureException)?.Message);
            }
        }
    }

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

    private async Task<byte[]> AskAsync(QueryToken token, CancellationToken cancellation)
    {
        for (var isFirst = true; ; isFirst = false)
        {
            var use = Acquire(isFirst && token.IsRetransmission, cancellation);
            try
            {
                var message = await use.Session.AskAsync(PaddedQuery.Write(token.Question), cancellation).ConfigureAwait(false);
                Release(use, hasReplied: true);
                return message;
            }
            catch (Exception exception)
            {
                // A server may close a connection at any time (RFC 7766, section 6.2.4). One that replies in between is at work.
                var isWorthAnother = Release(use, hasReplied: false) || isFirst;
                if (exception is not IOException || !isWorthAnother)
                {
                    throw;
                }
            }
        }
    }

    private SessionUse Acquire(bool isRetransmission, CancellationToken cancellation)
    {
        using var scope = _lock.EnterScope();
        cancellation.ThrowIfCancellationRequested();
        var now = clock.Now;
        if (_sessions is not [.., var last] || last.Session.IsClosed || (isRetransmission && last.IsSilent(now)))
        {
            var oldest = _sessions.Count == MostSessions ? _sessions[0] : null;
            Close(use => use == oldest || use.Queries == 0);
            _sessions.Add(new(openSession(), now));
        }

        _sessions[^1].Queries++;
        return _sessions[^1];
    }

    /// <returns>Whether the session has ever replied, or was closed from this side.</returns>
    private bool Release(SessionUse use, bool hasReplied)
    {
        using var scope = _lock.EnterScope();
        var wasGivenUp = !_sessions.Contains(use);
        use.Queries--;
        if (hasReplied)
        {
            use.LastReplyAt = clock.Now;
        }

        if (use.Queries == 0 && !wasGivenUp && use != _sessions[^1])
        {
            Close(each => each == use);
        }

        return wasGivenUp || use.LastReplyAt is not null;
    }

    private void Close(Predicate<SessionUse> isDone)
    {
        System.Diagnostics.Debug.Assert(_lock.IsHeldByCurrentThread);
        _sessions.FindAll(isDone).ForEach(use => use.Session.Dispose());
        _sessions.RemoveAll(isDone);
    }

    private sealed class SessionUse(ISession session, TimeSpan openedAt)
    {
        public ISession Session => session;

        public int Queries { get; set; }

        public TimeSpan? LastReplyAt { get; set; }

        public bool IsSilent(TimeSpan now) => now >= (LastReplyAt + SilenceOnceOpen ?? openedAt + SilenceAtFirst);
    }
}
