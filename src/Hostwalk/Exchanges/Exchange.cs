using Hostwalk.Dns;
using Hostwalk.Names;
using Hostwalk.Threading;

namespace Hostwalk.Exchanges;

/// <summary>What an exchange is to find out.</summary>
/// <param name="First">The question.</param>
/// <param name="Second">A second type of record to ask of the same name.</param>
/// <param name="Attempts">How often each server may have a turn.</param>
/// <param name="Trace">Where to put the steps, if anyone wants them.</param>
internal readonly record struct Brief(Question First, DnsRecordType? Second, int Attempts, Trace? Trace);

/// <summary>
/// The questions for one name on their way through the servers, as a state machine. It is told what happened and when, and
/// answers with what to send, when to wake it, and at last its outcome. Whom to ask next is up to its <see cref="Strategy"/>.
/// It can be begun again once it has ended.
/// </summary>
internal sealed class Exchange
{
    // RFC 8305, section 3: how long one family's addresses wait for the other's.
    private static readonly TimeSpan ResolutionDelay = TimeSpan.FromMilliseconds(50);

    private readonly Strategy _strategy;
    private readonly Query[] _queries;
    private readonly int[] _order;
    private Brief _brief;
    private IPAddress[]? _early;
    private TimeSpan _earlyAt;

    public Exchange(Strategy strategy, IPEndPoint[] servers)
    {
        _strategy = strategy;
        _order = new int[servers.Length];
        _queries = new Query[2 * servers.Length];
        for (var i = 0; i < _queries.Length; i++)
        {
            _queries[i] = new(i / 2, i % 2, servers[i / 2]);
        }
    }

    /// <summary>Two for each server of resolv.conf, in its order, whether or not they are asked.</summary>
    public Query[] Queries => _queries;

    public int Questions => _brief.Second is null ? 1 : 2;

    public int Servers { get; private set; }

    public int Attempts => _brief.Attempts;

    public bool IsTraced => _brief.Trace is not null;

    public bool HasEnded { get; private set; }

    public Replies Outcome { get; private set; }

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

    /// <summary>The query for a question to a server, by that server's position in resolv.conf.</summary>
    public Query To(int server, int question) => _queries[(2 * server) + question];

    public void Begin(in Brief brief, ReadOnlySpan<int> order, TimeSpan now)
    {
        _brief = brief;
        _early = null;
        _earlyAt = Clock.Never;
        order.CopyTo(_order);
        Servers = order.Length;
        HasEnded = false;
        var second = brief.First with { Type = brief.Second ?? brief.First.Type };
        foreach (var query in _queries)
        {
            query.Prepare(query.Index == 0 ? brief.First : second);
        }

        if (brief.Attempts == 0)
        {
            GiveUp();
            return;
        }

        _strategy.Begin(this, now);
    }

    /// <summary>A reply has come, or sending has failed.</summary>
    public void OnReply(Query query, in Reply reply, TimeSpan now)
    {
        if (reply.Outcome.IsReply() && !_strategy.Hears(query.Address))
        {
            return;
        }

        _brief.Trace?.Add(query.ToStep(reply, now));
        var wasPending = query.IsPending;
        if (wasPending && reply.Outcome == QueryOutcome.FormatError && query.Question.EdnsSize > 0)
        {
            query.AskWithoutEdns(now);
            return;
        }

        query.End(reply, reply.IsAccepted || _strategy.Accepts(reply.Outcome, query.IsOverTcp));
        if (!wasPending)
        {
            return;
        }

        if (reply is { Outcome: QueryOutcome.Answered, Addresses.Length: > 0 } && _early is null)
        {
            _early = reply.Addresses;
            _earlyAt = now + ResolutionDelay;
        }

        _strategy.OnEnded(this, query, now);
    }

    public void OnTime(TimeSpan now)
    {
        foreach (var query in _queries)
        {
            if (now < query.WakeAt)
            {
                continue;
            }

            if (now < query.Deadline)
            {
                query.FallDue(now);
                continue;
            }

            _brief.Trace?.Add(query.ToStep(query.Result, now));
            query.TimeOut();
            _strategy.OnEnded(this, query, now);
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

    public void End(in Replies outcome)
    {
        HasEnded = true;
        Outcome = outcome;
        _earlyAt = Clock.Never;
        _brief = _brief with { Trace = null };
        foreach (var query in _queries)
        {
            query.Drop();
        }
    }
}
