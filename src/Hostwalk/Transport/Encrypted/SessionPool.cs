using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>Chooses the session for each query to one encrypted server. Its owner locks around every call.</summary>
/// <remarks>
/// One session is enough for a server that replies in any order. CoreDNS and dnsdist take a connection's queries one at a time,
/// so there a slow name blocks all behind it. Until a server has shown which kind it is, a query that has waited behind another
/// for longer than a new connection takes is sent on a free session too.
/// </remarks>
internal sealed class SessionPool(Func<ISession> openSession)
{
    // A server takes few connections, so those that a burst has opened are closed sooner than the last.
    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan SpareIdleTimeout = TimeSpan.FromSeconds(1);

    private readonly List<SessionUse> _sessions = [];
    private bool _repliesInAnyOrder;

    /// <summary>Puts a query on a session, which may be a new one.</summary>
    public SessionQuery Place(QueryToken token, bool isRetransmission, TimeSpan now, CancellationToken cancellation)
    {
        Close(use => use.Queries.Count == 0 && use.Session.IsClosed);
        var usable = _sessions.FindAll(use => !use.Session.IsClosed && !(isRetransmission && use.IsSilent(now)));
        var chosen = _repliesInAnyOrder ? usable.LastOrDefault() : FreeOf(usable) ?? usable.FindLast(use => !use.IsBlocked(now));
        if (chosen is null && _sessions.Count >= Limits.EncryptedConnections)
        {
            chosen = usable.LastOrDefault();
            var oldest = chosen is null ? _sessions[0] : null;
            Close(use => use == oldest);
        }

        return (chosen ?? Open(now)).Add(token, now, cancellation);
    }

    /// <summary>
    /// Puts a copy of each query that is held up on a free session. The sessions double at most with each call.
    /// </summary>
    public List<SessionQuery> CopyBlockedQueries(TimeSpan now)
    {
        List<SessionQuery> copies = [];
        var mostSessions = Math.Min(2 * _sessions.Count, Limits.EncryptedConnections);
        foreach (var blocked in _repliesInAnyOrder ? [] : _sessions.SelectMany(use => use.BlockedQueries(now)).ToArray())
        {
            var free = FreeOf(_sessions) ?? (_sessions.Count < mostSessions ? Open(now) : null);
            if (free is null)
            {
                break;
            }

            blocked.IsCopied = true;
            copies.Add(free.Add(blocked.Token, now, blocked.Cancellation));
        }

        return copies;
    }

    /// <summary>A query has ended, in whatever way.</summary>
    public void Release(SessionQuery query, bool hasReplied, TimeSpan now)
    {
        var use = query.Use;
        use.Remove(query, hasReplied, now);
        _repliesInAnyOrder |= use.Session.RepliesInAnyOrder;
        if (use.Queries.Count == 0 && use.HasAbandonedQuery && !_repliesInAnyOrder)
        {
            Close(each => each == use);
        }
    }

    /// <returns>When the next session will have been idle for too long.</returns>
    public TimeSpan CloseIdle(TimeSpan now)
    {
        var latest = _sessions.MaxBy(use => use.LastUsedAt);
        Close(use => use.Queries.Count == 0 && now >= use.LastUsedAt + (use == latest ? IdleTimeout : SpareIdleTimeout));
        return _sessions switch
        {
            [] => Clock.Never,
            [{ Queries.Count: 0 } only] => only.LastUsedAt + IdleTimeout,
            _ => now + SpareIdleTimeout,
        };
    }

    public void CloseAll() => Close(_ => true);

    // The one that was used last, so that the others become idle.
    private static SessionUse? FreeOf(List<SessionUse> sessions) =>
        sessions.Where(use => use.Queries.Count == 0 && !use.Session.IsClosed).MaxBy(use => use.LastUsedAt);

    private SessionUse Open(TimeSpan now)
    {
        var use = new SessionUse(openSession(), now);
        _repliesInAnyOrder |= use.Session.RepliesInAnyOrder;
        _sessions.Add(use);
        return use;
    }

    private void Close(Predicate<SessionUse> isDone)
    {
        _sessions.FindAll(isDone).ForEach(use => use.GiveUp());
        _sessions.RemoveAll(isDone);
    }
}
