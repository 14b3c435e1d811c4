using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Profiles.Musl;

/// <summary>musl's way: every server is asked at once, and the first to answer a question wins it.</summary>
internal sealed class AllAtOnce(ServerGroup group) : Strategy
{
    private readonly Reply[] _results = [NotAsked, NotAsked];
    private int _round;

    public override bool AsksInTurn => false;

    // The timeout is the total, and the attempts divide it.
    private TimeSpan Wait => group.WaitOf(group.TimeoutSeconds) / group.Attempts;

    public override bool Accepts(QueryOutcome outcome, DnsProtocol protocol) =>
        outcome.IsDefinite() || outcome == QueryOutcome.NoRecursion;

    // A query to 0.0.0.0 reaches this host, but the reply comes from 127.0.0.1, which musl does not expect.
    public override bool Hears(IPAddress server) => !server.IsUnspecified();

    public override void Begin(Exchange exchange)
    {
        if (Wait == TimeSpan.Zero)
        {
            exchange.GiveUp();
            return;
        }

        BeginRound(exchange);
    }

    public override void OnEnded(Exchange exchange, Query query)
    {
        if (query.Result.Outcome == QueryOutcome.Truncated)
        {
            query.Ask(DnsProtocol.Tcp, Wait);
            return;
        }

        _results[query.Index] = MoreInformative(_results[query.Index], query.Result);
        if (query.IsAccepted)
        {
            DropRivals(exchange, query.Index);
        }

        if (Array.Exists(exchange.Queries, other => other.IsPending))
        {
            return;
        }

        _round++;
        BeginRound(exchange);
    }

    private static void DropRivals(Exchange exchange, int question)
    {
        for (var server = 0; server < exchange.Servers; server++)
        {
            exchange.At(server, question).Drop();
        }
    }

    private void BeginRound(Exchange exchange)
    {
        TakeLateAnswers(exchange);
        var results = new Replies(_results[0], _results[exchange.Questions - 1]);
        if (_round == exchange.Attempts || (results.First.IsAccepted && results.Second.IsAccepted))
        {
            exchange.End(results);
            return;
        }

        for (var server = 0; server < exchange.Servers; server++)
        {
            for (var question = 0; question < exchange.Questions; question++)
            {
                var query = exchange.At(server, question);
                if (!_results[question].IsAccepted)
                {
                    query.Ask(query.Protocol == DnsProtocol.Tcp ? DnsProtocol.Tcp : group.Protocol, Wait);
                }
            }
        }
    }

    private void TakeLateAnswers(Exchange exchange)
    {
        foreach (var query in exchange.Queries)
        {
            if (query.IsAccepted)
            {
                _results[query.Index] = MoreInformative(_results[query.Index], query.Result);
            }
        }
    }
}
