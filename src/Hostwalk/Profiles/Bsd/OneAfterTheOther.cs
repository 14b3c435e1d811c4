using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Profiles.Bsd;

/// <summary>BIND's way: one question goes from server to server, and the other starts when that has ended.</summary>
internal sealed class OneAfterTheOther(ServerGroup group, bool asksSecondFirst) : Strategy
{
    private const int MostDoublings = 4;

    private readonly Reply[] _results = [NotAsked, NotAsked];
    private int _ended;
    private int _turn;
    private DnsProtocol _protocol;

    // Over TCP the first reply is final, whatever its code.
    public override bool Accepts(QueryOutcome outcome, DnsProtocol protocol) =>
        outcome.IsReply()
        && (
            protocol == DnsProtocol.Tcp
            || outcome is not (QueryOutcome.ServerFailure or QueryOutcome.Refused or QueryOutcome.Truncated)
        );

    public override void Begin(Exchange exchange)
    {
        _turn = 0;
        _protocol = group.Protocol;
        Ask(exchange);
    }

    public override void OnEnded(Exchange exchange, Query query)
    {
        if (query.Result.Outcome == QueryOutcome.Truncated)
        {
            _protocol = DnsProtocol.Tcp;
            Ask(exchange);
            return;
        }

        query.Drop();
        _results[query.Index] = MoreInformative(_results[query.Index], query.Result);
        _turn++;

        // Over TCP no round follows the present one.
        var isRoundOver = _turn % exchange.Servers == 0;
        var isLastRound = _protocol == DnsProtocol.Tcp || _turn == exchange.Attempts * exchange.Servers;
        if (!query.IsAccepted && !(isRoundOver && isLastRound))
        {
            Ask(exchange);
            return;
        }

        _ended++;
        if (_ended < exchange.Questions)
        {
            Begin(exchange);
            return;
        }

        exchange.End(new(_results[0], _results[exchange.Questions - 1]));
    }

    private void Ask(Exchange exchange)
    {
        var query = exchange.At(_turn, asksSecondFirst ? exchange.Questions - 1 - _ended : _ended);
        var doublings = Math.Min(_turn / exchange.Servers, MostDoublings);
        var seconds = (group.TimeoutSeconds << doublings) / (query.Server == 0 ? 1 : exchange.Servers);
        query.Ask(_protocol, group.WaitOf(Math.Max(1, seconds)));
    }
}
