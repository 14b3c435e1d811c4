using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>One query on one session.</summary>
internal sealed class SessionQuery(QueryToken token, SessionUse use, TimeSpan placedAt, CancellationToken cancellation)
{
    public QueryToken Token => token;

    public SessionUse Use => use;

    public TimeSpan PlacedAt => placedAt;

    public CancellationToken Cancellation => cancellation;

    /// <summary>Whether it has been sent on another session too.</summary>
    public bool IsCopied { get; set; }
}

/// <summary>A session, with the queries that are on it and what they have shown. The lock of its pool guards it.</summary>
internal sealed class SessionUse(ISession session, TimeSpan openedAt)
{
    // How long a session may be silent before a retransmission takes another. A handshake needs several round trips.
    private static readonly TimeSpan SilenceOnceOpen = TimeSpan.FromMilliseconds(150);
    private static readonly TimeSpan SilenceAtFirst = TimeSpan.FromSeconds(2);

    // A query is held up once it has waited for as long as the handshake took, within these bounds.
    private static readonly TimeSpan LeastPatience = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan MostPatience = TimeSpan.FromMilliseconds(500);

    private readonly TimeSpan _openedAt = openedAt;
    private TimeSpan? _lastReplyAt;
    private bool _wasGivenUp;

    public ISession Session => session;

    /// <summary>The oldest first.</summary>
    public List<SessionQuery> Queries { get; } = [];

    public TimeSpan LastUsedAt { get; private set; } = openedAt;

    /// <summary>Whether a query was given up without its reply, so that the server may still be at work on it.</summary>
    public bool HasAbandonedQuery { get; private set; }

    public bool HasRepliedOrWasGivenUp => _lastReplyAt is not null || _wasGivenUp;

    public bool IsSilent(TimeSpan now) => now >= (_lastReplyAt + SilenceOnceOpen ?? _openedAt + SilenceAtFirst);

    /// <summary>Whether a new query would have to wait, if the server takes them in order.</summary>
    public bool IsBlocked(TimeSpan now) => HasAbandonedQuery || (Queries is [var first, ..] && IsLate(first, now));

    /// <summary>The queries that have waited long behind another, and have no copy yet.</summary>
    public IEnumerable<SessionQuery> BlockedQueries(TimeSpan now) =>
        Queries.Skip(HasAbandonedQuery ? 0 : 1).TakeWhile(query => IsLate(query, now)).Where(query => !query.IsCopied);

    public SessionQuery Add(QueryToken token, TimeSpan now, CancellationToken cancellation)
    {
        Queries.Add(new(token, this, now, cancellation));
        LastUsedAt = now;
        return Queries[^1];
    }

    public void Remove(SessionQuery query, bool hasReplied, TimeSpan now)
    {
        Queries.Remove(query);
        LastUsedAt = now;
        HasAbandonedQuery |= !hasReplied;
        _lastReplyAt = hasReplied ? now : _lastReplyAt;
    }

    public void GiveUp()
    {
        _wasGivenUp = true;
        session.Dispose();
    }

    private bool IsLate(SessionQuery query, TimeSpan now)
    {
        if (session.HandshakeTime is not { } handshake)
        {
            return false;
        }

        var sentAt = Clock.Max(query.PlacedAt, _openedAt + handshake);
        return now >= sentAt + Clock.Min(Clock.Max(handshake, LeastPatience), MostPatience);
    }
}
