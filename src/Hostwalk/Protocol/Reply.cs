namespace Hostwalk.Protocol;

/// <summary>What came of one question.</summary>
/// <param name="Outcome">Its kind.</param>
/// <param name="Addresses">Those that count. Under glibc, even a reply that is no answer may have some.</param>
/// <param name="Names">For the trace, escaped: the CNAME targets in order, and then any PTR target.</param>
/// <param name="TimeToLive">In seconds, the lowest of the records that count. Zero if it may not be kept.</param>
internal sealed record Reply(QueryOutcome Outcome, IPAddress[] Addresses, string[] Names, int TimeToLive)
{
    public Reply(QueryOutcome outcome)
        : this(outcome, [], [], 0) { }

    /// <summary>The canonical name that its CNAMEs give, or the name that its PTR does. It is safe to pass on.</summary>
    public string? Name { get; init; }

    /// <summary>Those of a question for records; null for any other, and if there are none.</summary>
    public DnsRecord[]? Records { get; init; }

    /// <summary>Whom it was put to. The query that it ends sets this and <see cref="IsAccepted"/>, once.</summary>
    public IPEndPoint? Server { get; set; }

    /// <summary>
    /// Whether a denial came with an SOA record. Without one it has no TTL, which is not the same as a TTL of 0.
    /// </summary>
    public bool HasSoa { get; init; }

    /// <summary>What TLS or HTTP found wrong with an encrypted server, if that is why no reply came.</summary>
    public string? TlsFailure { get; init; }

    /// <summary>Whether the resolver takes it as the last word, rather than go on to another server.</summary>
    public bool IsAccepted { get; set; }
}

/// <summary>The replies for one name: to A and then AAAA, or twice the same if there was one question.</summary>
internal sealed record Replies(Reply First, Reply Second)
{
    public Replies(Reply only)
        : this(only, only) { }

    /// <summary>Whether the first question ended after the second, where each goes its own way.</summary>
    public bool FirstEndedLast { get; init; }

    /// <summary>Whether a later server gave one, because an earlier one failed or was passed over as dead.</summary>
    public bool IsFromFallbackServer { get; init; }

    /// <summary>The first reply with the outcome, if either has it.</summary>
    public Reply? With(QueryOutcome outcome)
    {
        if (First.Outcome == outcome)
        {
            return First;
        }

        return Second.Outcome == outcome ? Second : null;
    }
}
