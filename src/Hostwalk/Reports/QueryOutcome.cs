namespace Hostwalk;

/// <summary>What came of asking a name server one question.</summary>
public enum QueryOutcome
{
    /// <summary>The reply holds what was asked for.</summary>
    Answered,

    /// <summary>The name does not exist (NXDOMAIN).</summary>
    NoSuchName,

    /// <summary>The name exists, without a record of this type.</summary>
    NoData,

    /// <summary>The reply holds records, usually CNAMEs, that lead to none of this type.</summary>
    DeadEnd,

    /// <summary>The server could not find out (SERVFAIL).</summary>
    ServerFailure,

    /// <summary>The server would not answer (REFUSED, NOTIMP).</summary>
    Refused,

    /// <summary>The server did not understand the query (FORMERR), or gave an unknown code.</summary>
    FormatError,

    /// <summary>The server neither knows the name nor recurses.</summary>
    NoRecursion,

    /// <summary>The reply was cut short, so TCP is next.</summary>
    Truncated,

    /// <summary>The reply matches the question but cannot be read.</summary>
    Malformed,

    /// <summary>No reply came in time.</summary>
    Timeout,

    /// <summary>The server closed the TCP connection before it had replied.</summary>
    ConnectionClosed,

    /// <summary>Nothing listens there, or no route leads there.</summary>
    Unreachable,

    /// <summary>This process could not open a socket, for want of file descriptors or local ports.</summary>
    NoSocket,

    /// <summary>The name is too long for DNS or has an empty label, so nothing was sent.</summary>
    Unsendable,

    /// <summary>The reply to a reverse look-up holds something that is no host name.</summary>
    BadName,
}

internal static class QueryOutcomes
{
    /// <summary>Whether the outcome is a fact about the name, rather than about the server or the network.</summary>
    public static bool IsDefinite(this QueryOutcome outcome) =>
        outcome
            is QueryOutcome.Answered
                or QueryOutcome.NoSuchName
                or QueryOutcome.NoData
                or QueryOutcome.DeadEnd
                or QueryOutcome.BadName;

    /// <summary>Whether a server or the network let the question down.</summary>
    public static bool IsFailure(this QueryOutcome outcome) => !outcome.IsDefinite() && outcome != QueryOutcome.Unsendable;

    /// <summary>Whether a server was heard.</summary>
    public static bool IsReply(this QueryOutcome outcome) =>
        outcome
            is not (
                QueryOutcome.Timeout
                or QueryOutcome.ConnectionClosed
                or QueryOutcome.Unreachable
                or QueryOutcome.NoSocket
                or QueryOutcome.Unsendable
            );

    public static string InWords(this QueryOutcome outcome, bool isForRecords = false) =>
        outcome switch
        {
            QueryOutcome.NoData when isForRecords => "no such record",
            QueryOutcome.DeadEnd when isForRecords => "CNAME without such a record",
            QueryOutcome.Answered => "answered",
            QueryOutcome.NoSuchName => "no such name",
            QueryOutcome.NoData => "no address",
            QueryOutcome.DeadEnd => "CNAME without address",
            QueryOutcome.ServerFailure => "server failure",
            QueryOutcome.Refused => "refused",
            QueryOutcome.FormatError => "query not understood",
            QueryOutcome.NoRecursion => "server does not recurse",
            QueryOutcome.Truncated => "truncated",
            QueryOutcome.Malformed => "malformed reply",
            QueryOutcome.Timeout => "timed out",
            QueryOutcome.ConnectionClosed => "connection closed early",
            QueryOutcome.Unreachable => "server unreachable",
            QueryOutcome.NoSocket => "no socket: too many open files or ports",
            QueryOutcome.BadName => "no host name in the reply",
            _ => "not a sendable name",
        };
}
