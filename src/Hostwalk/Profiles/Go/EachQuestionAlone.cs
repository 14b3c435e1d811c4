using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Profiles.Go;

/// <summary>Go's way: A and AAAA each go from server to server by themselves, and a late reply is not heard.</summary>
internal sealed class EachQuestionAlone(ServerGroup group) : Strategy
{
    private readonly int[] _turns = new int[2];
    private readonly Reply[] _results = [NotAsked, NotAsked];
    private int _unfinished;

    // Go starts a goroutine for each, and as a rule runs the newer one first. Which error it reports depends on that order.
    public override bool SendsSecondFirst => true;

    private bool IsSerial => group.Has(ResolverFlags.SingleRequest | ResolverFlags.PortPerQuery);

    private TimeSpan Wait => group.WaitOf(group.TimeoutSeconds);

    public override bool Accepts(QueryOutcome outcome, DnsProtocol protocol) => outcome.IsDefinite();

    public override void Begin(Exchange exchange)
    {
        _unfinished = exchange.Questions;
        Ask(exchange, 0);
        if (exchange.Questions == 2 && !IsSerial)
        {
            Ask(exchange, 1);
        }
    }

    public override void OnEnded(Exchange exchange, Query query)
    {
        if (query.Result.Outcome == QueryOutcome.Truncated)
        {
            query.Ask(DnsProtocol.Tcp, Wait);
            return;
        }

        var question = query.Index;
        query.Drop();
        _results[question] = MoreInformative(_results[question], query.Result);
        _turns[question]++;
        if (!query.IsAccepted && _turns[question] < exchange.Attempts * exchange.Servers)
        {
            Ask(exchange, question);
            return;
        }

        _unfinished--;
        if (_unfinished == 0)
        {
            exchange.End(new(_results[0], _results[exchange.Questions - 1]) { FirstEndedLast = question == 0 });
        }
        else if (IsSerial)
        {
            Ask(exchange, 1);
        }
    }

    private void Ask(Exchange exchange, int question) =>
        exchange.At(_turns[question], question).Ask(group.Protocol, Wait);
}
