using System.Diagnostics;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// Carries out one <see cref="Transport.Exchange"/>: it sends the queries that fall due, and gives the look-up the outcome.
/// It is used once. All but <see cref="Result"/> and <see cref="Complete"/> need the driver's lock.
/// </summary>
internal sealed class ExchangeOperation : IDriverWork
{
    private readonly InlineTaskSource<Replies> _completion = new();
    private readonly LookupContext _context;
    private readonly bool _mayProbe;

    // One for each query of the exchange, made when that is first due.
    private readonly QueryTransmitter?[] _transmitters;
    private CancellationTokenRegistration _cancellation;
    private Exception? _fault;
    private bool _isFromFallbackServer;

    // Set if this is a health check of one server, which no look-up awaits.
    private HealthCheck? _healthCheck;

    public ExchangeOperation(DnsClient client, in ExchangeRequest request, in LookupContext context)
    {
        Client = client;
        Node = new(this);
        Exchange = new(request, client.Rules.NewStrategy(), client.Endpoints, context.Trace);
        _context = context;
        _mayProbe = request.MayProbe;
        Suffix = request.Suffix;
        _transmitters = new QueryTransmitter[Exchange.Queries.Length];
    }

    public DnsClient Client { get; }

    public Exchange Exchange { get; }

    /// <inheritdoc cref="ExchangeRequest.Suffix"/>
    public string? Suffix { get; }

    public InlineTask<Replies> Result => new(_completion);

    /// <summary>Its place among the driver's operations, while it runs.</summary>
    public LinkedListNode<ExchangeOperation> Node { get; }

    /// <summary>Whether it is in the driver's queue of those to reconcile.</summary>
    public bool IsDirty { get; set; }

    public TimerQueue.Entry? Timer { get; set; }

    public ILookupListener? Listener => _context.Listener;

    /// <summary>When to call <see cref="OnTimer"/>.</summary>
    public TimeSpan WakeAt
    {
        get
        {
            var earliest = Exchange.WakeAt;
            foreach (var transmitter in _transmitters)
            {
                earliest = Clock.Min(earliest, transmitter?.RetransmitAt ?? Clock.Never);
            }

            return earliest;
        }
    }

    /// <summary>Starts the exchange.</summary>
    public void Run(TimeSpan now)
    {
        var mayRun = Client.Driver.Admit(this);
        if (!mayRun || _context.Cancellation.IsCancellationRequested)
        {
            Exchange.GiveUp();
            return;
        }

        var order = Client.ChooseOrder(now);
        if (_mayProbe)
        {
            Client.StartHealthChecks(Exchange.Queries[0].Question, now);
        }

        Exchange.Begin(order);
        _cancellation = _context.Cancellation.UnsafeRegister(static self => ((ExchangeOperation)self!).PostCancellation(), this);
    }

    /// <summary>Asks one server alone, to see whether it is alive.</summary>
    public void StartHealthCheck(int server, TimeSpan now)
    {
        _healthCheck = new(Client.Servers[server], now);
        Client.Driver.Admit(this);
        Exchange.Begin([server]);
    }

    /// <summary>Whether a server that is not down has yet to be asked the query's question.</summary>
    public bool HasStandby(Query query, TimeSpan now) => _healthCheck is null && Client.HasStandby(Exchange, query.Index, now);

    public void MarkDirty() => Client.Driver.MarkDirty(this);

    /// <summary>Starts and stops transmissions to match what the exchange now wants.</summary>
    public void Reconcile(TimeSpan now)
    {
        Debug.Assert(Client.Driver.IsLockHeld);
        var last = _transmitters.Length - 1;
        for (var i = 0; i <= last; i++)
        {
            var index = Client.SendsSecondFirst ? last - i : i;
            var query = Exchange.Queries[index];
            if (query.State == QueryState.Due)
            {
                _transmitters[index] ??= new(this, query, Client.Servers[query.Server]);
            }

            _transmitters[index]?.Reconcile();
        }

        if (Exchange.TakeEarlyAddresses(now) is { } addresses)
        {
            Listener?.OnEarlyAddresses(addresses);
        }
    }

    /// <summary>Takes in what has arrived for it, whether or not the event loop has noticed.</summary>
    public void Poll() => Array.ForEach(_transmitters, static transmitter => transmitter?.Poll());

    /// <summary>The sockets are read first, so that this process's own delay is not taken for a server's silence.</summary>
    public void OnTimer(TimeSpan now)
    {
        if (now >= WakeAt)
        {
            Poll();
            foreach (var transmitter in _transmitters)
            {
                transmitter?.OnTimer(now);
            }

            Exchange.OnTime(now);
        }

        MarkDirty();
    }

    /// <summary>The exchange has ended, and its transmissions have stopped.</summary>
    public void End(TimeSpan now)
    {
        _cancellation.Unregister();
        _isFromFallbackServer = Client.IsFromFallbackServer(Exchange);
        if (_healthCheck is var (server, startedAt) && Exchange.Outcome!.First.Outcome == QueryOutcome.Timeout)
        {
            server.Health.OnProbeTimeout(startedAt, now);
        }
    }

    /// <summary>Ends it as a timeout, or with an exception. The driver discards its transmissions.</summary>
    public void Abort(Exception? fault)
    {
        _cancellation.Unregister();
        _fault = fault;
        Exchange.GiveUp();
    }

    /// <summary>Resumes the look-up on this thread.</summary>
    public void Complete()
    {
        Debug.Assert(!Client.Driver.IsLockHeld);
        if (_fault is not null)
        {
            _completion.SetException(_fault);
            return;
        }

        var outcome = Exchange.Outcome!;
        _completion.SetResult(_isFromFallbackServer ? outcome with { IsFromFallbackServer = true } : outcome);
    }

    private void PostCancellation() => Client.Driver.Post(_ => Cancel());

    private void Cancel()
    {
        if (!Exchange.HasEnded)
        {
            Exchange.GiveUp();
            MarkDirty();
        }
    }

    private sealed record HealthCheck(NameServer Server, TimeSpan StartedAt);
}
