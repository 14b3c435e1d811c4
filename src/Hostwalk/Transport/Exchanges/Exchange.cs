using System.Diagnostics.CodeAnalysis;
using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>What an exchange is to find out.</summary>
/// <param name="First">The question.</param>
/// <param name="Second">A second type of record to ask of the same name.</param>
internal readonly record struct ExchangeRequest(Question First, DnsRecordType? Second = null)
{
    /// <summary>How often each server may have a turn.</summary>
    public int Attempts { get; init; }

    /// <summary>Whether servers that seem down may be probed alongside it.</summary>
    public bool MayProbe { get; init; }

    /// <summary>The search domain that made its name; null if none did.</summary>
    public string? Suffix { get; init; }
}

/// <summary>
/// The questions for one name on their way through the servers, as a state machine. It is told what happened and when, and
/// answers with what to send, when to wake it, and at last its outcome. Whom to ask next is up to its <see cref="Strategy"/>.
/// </summary>
internal sealed class Exchange
{
    // RFC 8305, section 3: how long one family's addresses wait for the other's.
    private static readonly TimeSpan ResolutionDelay = TimeSpan.FromMilliseconds(50);

    private readonly Strategy _strategy;
    private readonly Query[] _queries;
    private readonly Trace? _trace;
    private int[] _order = [];
    private IPAddress[]? _early;
    private TimeSpan _earlyAt = Clock.Never;

    /// <param name="request">What to find out.</param>
    /// <param name="strategy">A new one.</param>
    /// <param name="servers">The servers of the name's group, in their configured order.</param>
    /// <param name="trace">Where to put the steps, if anyone wants them.</param>
    public Exchange(in ExchangeRequest request, Strategy strategy, GroupEndpoints servers, Trace? trace)
    {
        _strategy = strategy;
        _trace = trace;
        Attempts = request.Attempts;
        Questions = request.Second is null ? 1 : 2;
        var second = request.First with { Type = request.Second ?? request.First.Type };
        _queries = new Query[Questions * servers.Endpoints.Length];
        for (var i = 0; i < _queries.Length; i++)
        {
            var (server, index) = Math.DivRem(i, Questions);
            _queries[i] = new(index == 0 ? request.First : second, servers, server, index);
        }
    }

    /// <summary>One for each server and question, in the servers' configured order, whether or not they are asked.</summary>
    public Query[] Queries => _queries;

    public int Questions { get; }

    /// <summary>How many servers take turns.</summary>
    public int Servers => _order.Length;

    public int Attempts { get; }

    public bool IsTraced => _trace is not null;

    [MemberNotNullWhen(true, nameof(Outcome))]
    public bool HasEnded => Outcome is not null;

    public Replies? Outcome { get; private set; }

    /// <summary>When to call <see cref="OnTime"/>.</summary>
    public TimeSpan WakeAt
    {
        get
        {
            var earliest = _earlyAt;
            foreach (var query in _queries)
            {
                earliest = Clock.Min(earliest, query.WakeAt);
            }

            return earliest;
        }
    }

    /// <summary>The query for a question to the server that has this turn. Turns go round the servers.</summary>
    public Query At(int turn, int question) => To(_order[turn % Servers], question);

    /// <summary>The query for a question to a server, by that server's configured position.</summary>
    public Query To(int server, int question) => _queries[(Questions * server) + question];

    /// <param name="order">The positions of the servers, in the order of their turns.</param>
    public void Begin(int[] order)
    {
        _order = order;
        if (Attempts == 0)
        {
            GiveUp();
            return;
        }

        _strategy.Begin(this);
    }

    /// <summary>A reply has come, or sending has failed.</summary>
    public void OnReply(Query query, Reply reply, TimeSpan now)
    {
        if (reply.Outcome.IsReply() && query.IsDatagram && !_strategy.Hears(query.Address))
        {
            return;
        }

        _trace?.Add(query.ToStep(reply, now));
        var wasPending = query.IsPending;
        if (wasPending && reply.Outcome == QueryOutcome.FormatError && query.Question.EdnsSize > 0)
        {
            query.AskWithoutEdns();
            return;
        }

        query.End(reply, reply.IsAccepted || _strategy.Accepts(reply.Outcome, query.Protocol));
        if (!wasPending)
        {
            return;
        }

        if (reply is { Outcome: QueryOutcome.Answered, Addresses.Length: > 0 } && _early is null)
        {
            _early = reply.Addresses;
            _earlyAt = now + ResolutionDelay;
        }

        _strategy.OnEnded(this, query);
    }

    public void OnTime(TimeSpan now)
    {
        foreach (var query in _queries)
        {
            if (now < query.WakeAt)
            {
                continue;
            }

            _trace?.Add(query.ToStep(query.Result, now));
            query.TimeOut();
            _strategy.OnEnded(this, query);
        }
    }

    /// <summary>The addresses of one family, once, if the other family has kept them waiting.</summary>
    public IPAddress[]? TakeEarlyAddresses(TimeSpan now)
    {
        if (now < _earlyAt)
        {
            return null;
        }

        _earlyAt = Clock.Never;
        return _early;
    }

    public void GiveUp() => End(new(new(QueryOutcome.Timeout)));

    public void End(Replies outcome)
    {
        Outcome = outcome;
        _earlyAt = Clock.Never;
        foreach (var query in _queries)
        {
            query.Drop();
        }
    }
}
