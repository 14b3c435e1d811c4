using Hostwalk.Configuration;

namespace Hostwalk.Dns;

/// <summary>How one resolver puts a name to its servers. Each profile fills one in.</summary>
internal sealed record TransportRules
{
    /// <summary>How long a round lasts, given the settings and the server's position in the list.</summary>
    public required Func<ResolvConf, int, TimeSpan> Wait { get; init; }

    /// <summary>Whether an outcome is the last word, given whether it came over TCP.</summary>
    public required Func<QueryOutcome, bool, bool> Accepts { get; init; }

    /// <summary>The reply size to offer; zero for no EDNS.</summary>
    public required Func<ResolvConf, ushort> EdnsSize { get; init; }

    /// <summary>Whether each round asks every server, rather than the next one.</summary>
    public bool AsksAllAtOnce { get; init; }

    /// <summary>Whether A and AAAA move between servers and to TCP as one, rather than each by itself.</summary>
    public bool PairsQuestions { get; init; }

    /// <summary>Whether a reply to an earlier round still counts when that server's turn comes again.</summary>
    public bool HearsLateReplies { get; init; } = true;

    /// <summary>
    /// Whether a round's replies end a pair's exchange. A rejected half is overlooked, but A may not go unanswered.
    /// </summary>
    public static bool SettlesPair(Replies replies, ResolvConf conf) =>
        conf.Has(ResolverFlags.StrictError)
            ? replies.First.IsAccepted && (replies.Second.IsAccepted || !replies.Second.Outcome.IsReply())
            : replies.First.IsAccepted || (replies.First.Outcome.IsReply() && replies.Second.IsAccepted);

    /// <summary>
    /// Of two outcomes for one question, the one to report: the last word, else the last reply, else silence over refusal.
    /// </summary>
    public static Reply Keep(Reply earlier, Reply later) =>
        earlier.IsAccepted || Weight(earlier.Outcome) > Weight(later.Outcome) ? earlier : later;

    private static int Weight(QueryOutcome outcome) =>
        outcome.IsReply() ? 2
        : outcome is QueryOutcome.Timeout or QueryOutcome.ConnectionClosed ? 1
        : 0;
}
