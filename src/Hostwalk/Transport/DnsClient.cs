using Hostwalk.Configuration;
using Hostwalk.Dns;
using Hostwalk.Exchanges;
using Hostwalk.Sockets;
using Hostwalk.Threading;

namespace Hostwalk.Transport;

/// <summary>The types of record to ask for, and whether they stand for the addresses of either family.</summary>
internal readonly record struct Wanted(DnsRecordType First, DnsRecordType? Second = null, bool IsEitherFamily = false)
{
    /// <summary>Whether the records themselves are wanted.</summary>
    public bool IsRecords { get; init; }
}

/// <summary>Puts names to the servers of one snapshot, by one profile's rules.</summary>
internal sealed class DnsClient
{
    private readonly Driver _driver;
    private readonly ResolvConf _conf;
    private readonly ServerRules _rules;
    private readonly bool _skipsDeadServers;
    private uint _rotation = (uint)Random.Shared.Next();

    public DnsClient(Driver driver, Network network, ResolvConf conf, ServerRules rules)
    {
        _driver = driver;
        _conf = conf;
        _rules = rules;
        _skipsDeadServers = conf.Servers.Length > 1 && rules.NewStrategy().AsksInTurn;
        Servers = Array.ConvertAll(conf.Servers, server => driver.ServerAt(server.EndPointIn(network)));
    }

    public NameServer[] Servers { get; }

    public ReplyRules Replies => _rules.Replies;

    public bool WantsPortPerQuery => _conf.Has(ResolverFlags.PortPerQuery);

    /// <summary>
    /// Asks for one type of record, or two. The caller resumes on the driver's thread, and must hand no stranger's code that
    /// thread. Cancellation and disposal end the exchange at once as a timeout.
    /// </summary>
    /// <param name="name">The full name.</param>
    /// <param name="types">The types of record.</param>
    /// <param name="mayProbe">Whether servers under suspicion may be tested beside it.</param>
    /// <param name="context">That of the look-up.</param>
    public InlineTask<Replies> AskAsync(string name, Wanted types, bool mayProbe, in LookupContext context)
    {
        if (!Question.CanSend(name))
        {
            return new(new Replies(new(QueryOutcome.Unsendable)));
        }

        var question = new Question(name, types.First, _rules.EdnsSize, _conf.Has(ResolverFlags.TrustAd))
        {
            IsForEitherFamily = types.IsEitherFamily,
            IsForRecords = types.IsRecords,
        };
        var operation = NewOperation();
        operation.Order = new(new(question, types.Second, _conf.Attempts.Value, context.Trace), mayProbe, context);
        _driver.Submit(operation);
        return new(operation);
    }

    /// <summary>Begins an operation that was submitted, under the driver's lock.</summary>
    public void Begin(ExchangeOperation operation, TimeSpan now)
    {
        Span<int> order = stackalloc int[Servers.Length];
        ChooseOrder(order, now);
        var question = operation.Order.Brief.First;
        if (operation.Order.MayProbe && _skipsDeadServers && !_driver.IsDisposed)
        {
            ProbeSuspects(question, now);
        }

        operation.Begin(order, now);
    }

    /// <summary>Whether a live server is yet to be asked a question.</summary>
    public bool HasStandby(Exchange exchange, int question, TimeSpan now)
    {
        for (var index = 0; _skipsDeadServers && index < Servers.Length; index++)
        {
            if (!exchange.To(index, question).WasAsked && !Servers[index].Health.IsDead(now))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a reply stands in for that of an earlier server, which may give another once it works again.</summary>
    public bool IsFromFallbackServer(Exchange exchange)
    {
        if (!_skipsDeadServers || _conf.Has(ResolverFlags.Rotate))
        {
            return false;
        }

        return IsFromFallbackServer(exchange, 0, exchange.Outcome.First)
            || IsFromFallbackServer(exchange, exchange.Questions - 1, exchange.Outcome.Second);
    }

    // A refusal is a server's settled word, and no passing trouble.
    private bool IsFromFallbackServer(Exchange exchange, int question, in Reply reply)
    {
        for (var index = 0; index < Servers.Length && !Servers[index].EndPoint.Equals(reply.Server); index++)
        {
            if (exchange.To(index, question).Result.Outcome is not (QueryOutcome.Refused or QueryOutcome.NoRecursion))
            {
                return true;
            }
        }

        return false;
    }

    // The order is the file's, or rotated, with servers last that were dead a moment ago.
    // A slow server keeps its place: it may know other names.
    private void ChooseOrder(Span<int> order, TimeSpan now)
    {
        if (_conf.Has(ResolverFlags.Rotate))
        {
            _rotation++;
        }

        var first = _conf.Has(ResolverFlags.Rotate) ? _rotation : 0;
        var count = 0;
        foreach (var takesDead in (ReadOnlySpan<bool>)[false, true])
        {
            for (var i = 0u; i < Servers.Length; i++)
            {
                var index = (int)((first + i) % Servers.Length);
                if (Servers[index].Health.IsSurelyDead(now) == takesDead)
                {
                    order[count] = index;
                    count++;
                }
            }
        }
    }

    // The root belongs to no zone that could be lame, and a name that it has answered needs no upstream that could be down.
    private void ProbeSuspects(in Question question, TimeSpan now)
    {
        for (var index = 0; index < Servers.Length; index++)
        {
            var health = Servers[index].Health;
            if (!health.IsProbeDue(now))
            {
                continue;
            }

            health.Probed(now);
            NewOperation().BeginProbe(question with { Name = ".", Type = DnsRecordType.A }, index, now);
            if (health.Known is { } known)
            {
                NewOperation().BeginProbe(known, index, now);
            }

            if (health.IsDead(now))
            {
                NewOperation().BeginProbe(question, index, now);
            }
        }
    }

    private ExchangeOperation NewOperation() => new(this, _driver, _rules.NewStrategy());
}
