using Hostwalk.Names;
using Hostwalk.Platform;

namespace Hostwalk.Dns;

/// <summary>One question to one server, through its resends. It changes only under its exchange's lock.</summary>
internal sealed class Query(Exchange exchange, NameServer server, Transport transport)
{
    private readonly List<Ticket> _tickets = [];
    private TimeSpan _delay;
    private long _firstSentAt;
    private int _sends;

    public Exchange Exchange => exchange;

    public NameServer Server => server;

    public Question Question { get; private set; }

    /// <summary>Changes whenever replies to what was sent so far stop counting.</summary>
    public int Generation { get; private set; }

    public bool IsOverTcp { get; private set; }

    /// <summary>How it ended in the latest round; null while it waits.</summary>
    public Reply? Result { get; set; }

    /// <summary>When it is next to be sent.</summary>
    public long DueAt { get; private set; }

    public bool WasSent => _sends > 0;

    /// <summary>Starts over, to be sent at once.</summary>
    public void Restart(Question question, bool overTcp)
    {
        Abandon();
        (Question, IsOverTcp) = (question, overTcp);
        Resume();
    }

    /// <summary>Waits again, to be sent at once, and still hears replies to what was sent before.</summary>
    public void Resume() => (Result, DueAt, _sends) = (null, long.MinValue, 0);

    public void Abandon()
    {
        Generation++;
        foreach (var ticket in _tickets)
        {
            ticket.Port.Release(ticket.Slot);
        }

        _tickets.Clear();
    }

    /// <summary>Queues a datagram, and sets the time of the next, each twice as late as the last.</summary>
    /// <exception cref="SocketException">It cannot be sent.</exception>
    public UdpPort SendDatagram(long now, TimeSpan wait)
    {
        _delay = WasSent ? 2 * _delay : Clocks.Min(server.Health.ResendDelay, wait / 2);
        Count(now, transport.Time.Add(now, _delay));
        _tickets.Add(server.Enqueue(this, now));
        return _tickets[^1].Port;
    }

    public async Task SendOverTcpAsync(long now, CancellationToken cancellation)
    {
        Count(now, long.MaxValue);
        var sending = new Sending(this, Generation, Question, 0, now);
        var asking = TcpQuery.AskAsync(transport, server.EndPoint, Question, cancellation);

        // Even a reply that is already there must not enter the exchange while it is still sending, or it would end twice.
        exchange.OnReply(sending, await asking.ConfigureAwait(ConfigureAwaitOptions.ForceYielding));
    }

    public QueryStep ToStep(Reply reply, long now) =>
        new(NameSyntax.WithoutFinalDot(Question.Name), $"{Question.Type}".ToUpperInvariant(), server.EndPoint, reply.Outcome)
        {
            Transport = IsOverTcp ? ProtocolType.Tcp : ProtocolType.Udp,
            Aliases = reply.Names,
            Addresses = reply.Addresses,
            Resends = Math.Max(0, _sends - 1),
            Elapsed = transport.Time.GetElapsedTime(_firstSentAt, now),
        };

    private void Count(long now, long dueAgain)
    {
        (_firstSentAt, DueAt) = (_sends++ == 0 ? now : _firstSentAt, dueAgain);
        Telemetry.Queries.Add(1);
    }
}
