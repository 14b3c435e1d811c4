using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Profiles.Glibc;

/// <summary>glibc's way: A and AAAA go from server to server, and on to TCP, together.</summary>
internal sealed class InTurnAsPair(ServerGroup group) : Strategy
{
    private int _turn;
    private DnsProtocol _protocol = group.Protocol;
    private Reply _failure = NotAsked;

    private bool IsSerial =>
        _protocol == DnsProtocol.Udp && group.Has(ResolverFlags.SingleRequest | ResolverFlags.PortPerQuery);

    public override bool Accepts(QueryOutcome outcome, DnsProtocol protocol) =>
        outcome.IsDefinite()
        || outcome is QueryOutcome.FormatError or QueryOutcome.Malformed
        || (protocol == DnsProtocol.Tcp && outcome.IsReply());

    public override void Begin(Exchange exchange) => BeginTurn(exchange);

    public override void OnEnded(Exchange exchange, Query query)
    {
        if (query.Result.Outcome == QueryOutcome.Truncated)
        {
            _protocol = DnsProtocol.Tcp;
            BeginTurn(exchange);
            return;
        }

        if (IsSerial && query is { Index: 0, IsAccepted: true })
        {
            AskUnlessAnswered(Second(exchange));
        }

        EndTurnIfOver(exchange);
    }

    private void BeginTurn(Exchange exchange)
    {
        var first = exchange.At(_turn, 0);
        AskUnlessAnswered(first);
        if (!IsSerial || !first.IsPending)
        {
            AskUnlessAnswered(Second(exchange));
        }

        EndTurnIfOver(exchange);
    }

    // glibc keeps each server's socket, so a reply that came after one turn is found there at the next.
    private void AskUnlessAnswered(Query query)
    {
        if (!query.IsAccepted || query.Protocol != _protocol)
        {
            query.Ask(_protocol, Wait(query.Server));
        }
    }

    private void EndTurnIfOver(Exchange exchange)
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

        _failure = MoreInformative(_failure, first.IsAccepted ? second.Result : AsLeftInBuffer(first));
        _turn++;
        if (_turn == exchange.Attempts * exchange.Servers)
        {
            exchange.End(new(_failure));
            return;
        }

        BeginTurn(exchange);
    }

    // glibc tells SERVFAIL from a timeout by the code that is left in its buffer, even that of a message which it ignored.
    private static Reply AsLeftInBuffer(Query query) =>
        query is { Result.Outcome: QueryOutcome.Timeout, StrayCode: ResponseCode.ServerFailure }
            ? query.Result with
            {
                Outcome = QueryOutcome.ServerFailure,
            }
            : query.Result;

    // The exchange is done if the reply to A is accepted, or if A got an error and the reply to AAAA is accepted.
    private bool Settles(Reply first, Reply second)
    {
        if (group.Has(ResolverFlags.StrictError))
        {
            return first.IsAccepted && (second.IsAccepted || !second.Outcome.IsReply());
        }

        return first.IsAccepted || (first.Outcome.IsReply() && second.IsAccepted);
    }

    private Query Second(Exchange exchange) => exchange.At(_turn, exchange.Questions - 1);

    private TimeSpan Wait(int server)
    {
        var seconds = server == 0 ? group.TimeoutSeconds : (group.TimeoutSeconds << server) / group.Servers.Length;
        return group.WaitOf(Math.Max(1, seconds));
    }
}
