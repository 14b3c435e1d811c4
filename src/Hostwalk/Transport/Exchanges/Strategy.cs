using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// One resolver's way with its servers: whom it asks, for how long, and when it is done. Each exchange has an instance.
/// </summary>
internal abstract class Strategy
{
    /// <summary>Whether a silent server holds up those after it, so that a dead one is worth asking last.</summary>
    public virtual bool AsksInTurn => true;

    /// <summary>Whether the second question leaves before the first, when both are due.</summary>
    public virtual bool SendsSecondFirst => false;

    /// <summary>The result before any server has had a turn. Every other is <see cref="MoreInformative"/>.</summary>
    protected static Reply NotAsked { get; } = new(QueryOutcome.Unreachable);

    /// <summary>Whether an outcome is the last word on its question, rather than a cause to ask another server.</summary>
    public abstract bool Accepts(QueryOutcome outcome, DnsProtocol protocol);

    /// <summary>Whether it would hear what a server at this address replies.</summary>
    public virtual bool Hears(IPAddress server) => true;

    /// <summary>Asks the first queries.</summary>
    public abstract void Begin(Exchange exchange);

    /// <summary>A query has its result. Unless others are pending, this asks more or ends the exchange.</summary>
    public abstract void OnEnded(Exchange exchange, Query query);

    /// <summary>
    /// Of two results for one question, the one to report: the last word, else the last reply, else silence over refusal.
    /// </summary>
    protected static Reply MoreInformative(Reply earlier, Reply later) =>
        earlier.IsAccepted || Weight(earlier.Outcome) > Weight(later.Outcome) ? earlier : later;

    private static int Weight(QueryOutcome outcome)
    {
        if (outcome.IsReply())
        {
            return 2;
        }

        return outcome is QueryOutcome.Timeout or QueryOutcome.ConnectionClosed ? 1 : 0;
    }
}
