using Hostwalk.Configuration;
using Hostwalk.Dns;
using Hostwalk.Exchanges;

namespace Hostwalk.Profiles.Glibc;

/// <summary>glibc's way: A and AAAA go from server to server, and on to TCP, together.</summary>
internal sealed class InTurnAsPair(ResolvConf conf) : Strategy
{
    private int _turn;
    private bool _overTcp;
    private Reply _failure;

    private bool IsSerial => !_overTcp && conf.Has(ResolverFlags.SingleRequest | ResolverFlags.PortPerQuery);

    public override bool Accepts(QueryOutcome outcome, bool overTcp) =>
        outcome.IsDefinite() || outcome is QueryOutcome.FormatError or QueryOutcome.Malformed || (overTcp && outcome.IsReply());

    public override void Begin(Exchange exchange, TimeSpan now)
    {
        _turn = 0;
        _overTcp = conf.Has(ResolverFlags.UseTcp);
        _failure = new(QueryOutcome.Unreachable);
        BeginTurn(exchange, now);
    }

    public override void OnEnded(Exchange exchange, Query query, TimeSpan now)
    {
        if (query.Result.Outcome == QueryOutcome.Truncated)
        {
            _overTcp = true;
            BeginTurn(exchange, now);
            return;
        }

        if (IsSerial && query is { Index: 0, Result.IsAccepted: true })
        {
            AskUnlessAnswered(Second(exchange), now);
        }

        EndTurnIfOver(exchange, now);
    }

    private void BeginTurn(Exchange exchange, TimeSpan now)
    {
        var first = exchange.At(_turn, 0);
        AskUnlessAnswered(first, now);
        if (!IsSerial || !first.IsPending)
        {
            AskUnlessAnswered(Second(exchange), now);
        }

        EndTurnIfOver(exchange, now);
    }

    // glibc keeps each server's socket, so a reply that came after one turn is found there at the next.
    private void AskUnlessAnswered(Query query, TimeSpan now)
    {
        if (!query.Result.IsAccepted || query.IsOverTcp != _overTcp)
        {
            query.Ask(_overTcp, Wait(query.Server), now);
        }
    }

    private void EndTurnIfOver(Exchange exchange, TimeSpan now)
    {
        var first = exchange.At(_turn, 0);
        var second = Second(exchange);
        if (first.IsPending || second.IsPending)
        {
            return;
        }

        if (Settles(first.Result, second.Result))
        {
            exchange.End(new(first.Result, second.Result));
            return;
        }

        _failure = Telling(_failure, first.Result.IsAccepted ? second.Result : AsLeftInBuffer(first));
        _turn++;
        if (_turn == exchange.Attempts * exchange.Servers)
        {
            exchange.End(new(_failure));
            return;
        }

        BeginTurn(exchange, now);
    }

    // glibc tells SERVFAIL from a timeout by the code that is left in its buffer, even that of a message which it ignored.
    private static Reply AsLeftInBuffer(Query query) =>
        query is { Result.Outcome: QueryOutcome.Timeout, StrayCode: ResponseCode.ServerFailure }
            ? query.Result with
            {
                Outcome = QueryOutcome.ServerFailure,
            }
            : query.Result;

    // A rejected half is overlooked, but A may not go unanswered.
    private bool Settles(in Reply first, in Reply second)
    {
        if (conf.Has(ResolverFlags.StrictError))
        {
            return first.IsAccepted && (second.IsAccepted || !second.Outcome.IsReply());
        }

        return first.IsAccepted || (first.Outcome.IsReply() && second.IsAccepted);
    }

    private Query Second(Exchange exchange) => exchange.At(_turn, exchange.Questions - 1);

    private TimeSpan Wait(int server)
    {
        var seconds = server == 0 ? conf.Timeout.Value : (conf.Timeout.Value << server) / conf.Servers.Length;
        return TimeSpan.FromSeconds(Math.Max(1, seconds));
    }
}
