namespace Hostwalk;

/// <summary>One thing that happened during a look-up. Later releases may add kinds.</summary>
public abstract class LookupStep
{
    private protected LookupStep(string description) => Description = Escaping.Escape(description);

    /// <summary>What happened, in a few words.</summary>
    public string Description { get; }

    /// <summary>Whether the step was taken only for the diagnosis, after the look-up had ended.</summary>
    public bool IsProbe { get; private protected set; }

    /// <summary>The description.</summary>
    public override string ToString() => Description;
}

/// <summary>The cache was consulted.</summary>
public sealed class CacheStep : LookupStep
{
    internal CacheStep(bool isHit, string description)
        : base(description) => IsHit = isHit;

    /// <summary>Whether the answer came from it.</summary>
    public bool IsHit { get; }
}

/// <summary>The file that <c>HOSTALIASES</c> names replaced the name.</summary>
public sealed class AliasStep : LookupStep
{
    internal AliasStep(string name, string target, Origin origin)
        : base($"{name} is an alias of {target}")
    {
        Name = name;
        Target = target;
        Origin = origin;
    }

    /// <summary>The alias.</summary>
    public string Name { get; }

    /// <summary>The name that it stands for.</summary>
    public string Target { get; }

    /// <summary>The line that says so.</summary>
    public Origin Origin { get; }
}

/// <summary>A source has given its verdict.</summary>
public sealed class SourceStep : LookupStep
{
    internal SourceStep(string source, SourceStatus status, SourceAction action, Origin origin, Origin? entry, string description)
        : base(description)
    {
        Source = source;
        Status = status;
        Action = action;
        Origin = origin;
        Entry = entry;
    }

    /// <summary>The source, named as in <see cref="Resolution.Source"/>.</summary>
    public string Source { get; }

    /// <summary>Its status.</summary>
    public SourceStatus Status { get; }

    /// <summary>The action that the status led to.</summary>
    public SourceAction Action { get; }

    /// <summary>Where the source and its actions are listed.</summary>
    public Origin Origin { get; }

    /// <summary>The first line of the hosts file that matched, if any.</summary>
    public Origin? Entry { get; }

    /// <summary>Whether the source was not consulted, so that its status says nothing about the name.</summary>
    internal bool WasSkipped { get; init; }

    internal IPAddress[] Addresses { get; init; } = [];

    /// <summary>Whether the source could not say, as opposed to saying no or leaving the name to others.</summary>
    internal bool HasFailed { get; init; }

    internal TimeSpan Elapsed { get; init; }

    /// <summary>What the caller would be told, if this source were the last.</summary>
    internal ResolutionStatus Result { get; init; }
}

/// <summary>One question to one server has ended.</summary>
public sealed class QueryStep : LookupStep
{
    internal QueryStep(
        string name,
        string type,
        IPEndPoint server,
        QueryOutcome outcome,
        bool isForRecords = false,
        string? tlsFailure = null
    )
        : base(tlsFailure ?? outcome.InWords(isForRecords))
    {
        HasTlsFailed = tlsFailure is not null;
        Name = name;
        Type = type;
        Server = server;
        Outcome = outcome;
        IsForRecords = isForRecords;
    }

    /// <summary>The name asked for, without a final dot.</summary>
    public string Name { get; }

    /// <summary>The record type, such as <c>A</c>, <c>AAAA</c> or <c>PTR</c>.</summary>
    public string Type { get; }

    /// <summary>The server. The text of an encrypted one is its URL.</summary>
    public IPEndPoint Server { get; }

    /// <summary>UDP or TCP, which TLS and HTTPS count as.</summary>
    public ProtocolType Transport { get; internal init; }

    /// <summary>What came of it.</summary>
    public QueryOutcome Outcome { get; }

    /// <summary>The CNAME targets that lead from the name to the addresses, in order.</summary>
    public IReadOnlyList<string> Aliases { get; internal init; } = [];

    /// <summary>The addresses in the reply.</summary>
    public IReadOnlyList<IPAddress> Addresses { get; internal init; } = [];

    /// <summary>The records in the reply, in a look-up for a type.</summary>
    public IReadOnlyList<DnsRecord> Records { get; internal init; } = [];

    /// <summary>How long the reply may be kept: the lowest TTL of its records that count. Zero if it gave none.</summary>
    public TimeSpan TimeToLive { get; internal init; }

    /// <summary>What a probe was to find out, in a few words; null for a query of the look-up itself.</summary>
    public string? Purpose { get; private set; }

    /// <summary>How often the question was sent again before it ended.</summary>
    public int Resends { get; internal init; }

    /// <summary>The time from the first send.</summary>
    public TimeSpan Elapsed { get; internal init; }

    /// <summary>The reply as it came; empty if none did.</summary>
    internal byte[] Message { get; init; } = [];

    internal bool IsForRecords { get; }

    /// <summary>Whether TLS or HTTP found fault with an encrypted server. The description says how.</summary>
    internal bool HasTlsFailed { get; }

    /// <summary>The domain of the group of servers that the name went to; empty for the default group.</summary>
    internal string Domain { get; init; } = "";

    internal bool UsedEdns { get; init; }

    /// <summary>Whether the reply was to a repeat, so that the first query or its reply may have been lost.</summary>
    internal bool WasRepeatAnswered { get; init; }

    internal QueryStep AsProbe(string purpose)
    {
        IsProbe = true;
        Purpose = purpose;
        return this;
    }
}

/// <summary>The replies for one candidate have been judged.</summary>
public sealed class CandidateStep : LookupStep
{
    internal CandidateStep(string name, QueryOutcome outcome, IPEndPoint? server, bool isForRecords = false)
        : base(outcome.InWords(isForRecords))
    {
        Name = name;
        Outcome = outcome;
        Server = server;
    }

    /// <summary>The candidate, without a final dot.</summary>
    public string Name { get; }

    /// <summary>The outcome that counts for the walk.</summary>
    public QueryOutcome Outcome { get; }

    /// <summary>The server behind that outcome; null if nothing was sent.</summary>
    public IPEndPoint? Server { get; }

    /// <summary>The search domain that was appended; null for the name as it is.</summary>
    public string? SearchDomain { get; internal init; }

    /// <summary>How long the walk waited for it.</summary>
    public TimeSpan Elapsed { get; internal init; }
}

/// <summary>The walk through the candidates has ended.</summary>
public sealed class StopStep : LookupStep
{
    internal StopStep(string description, CandidateStep? cutShortBy)
        : base(description) => CutShortBy = cutShortBy;

    /// <summary>The candidate whose failure kept later ones from being asked, if there was one.</summary>
    public CandidateStep? CutShortBy { get; }

    /// <summary>The addresses that the policy has barred, if this step tells of that.</summary>
    internal IPAddress[] Barred { get; init; } = [];
}

/// <summary>One address was placed directly before another.</summary>
public sealed class SortStep : LookupStep
{
    internal SortStep(IPAddress first, IPAddress second, int rule, string why)
        : base($"{first} before {second}: {why} (rule {rule})")
    {
        First = first;
        Second = second;
        Rule = rule;
    }

    /// <summary>The preferred address.</summary>
    public IPAddress First { get; }

    /// <summary>The address after it.</summary>
    public IPAddress Second { get; }

    /// <summary>The number of the rule in section 6 of RFC 6724.</summary>
    public int Rule { get; }
}
