using Hostwalk.Dns;
using Hostwalk.Exchanges;
using Hostwalk.Threading;

namespace Hostwalk.Transport;

/// <summary>What an operation is submitted for.</summary>
/// <param name="Brief">What to find out.</param>
/// <param name="MayProbe">Whether servers under suspicion may be tested beside it.</param>
/// <param name="Context">That of the look-up.</param>
internal readonly record struct Order(Brief Brief, bool MayProbe, LookupContext Context);

/// <summary>
/// The driver's side of an <see cref="Exchanges.Exchange"/>: it does what that asks for, and wakes the walk with its outcome.
/// </summary>
internal sealed class ExchangeOperation : InlineTaskSource<Replies>
{
    private readonly DnsClient _client;
    private readonly Driver _driver;
    private readonly QueryTransmitter[] _calls;
    private CancellationTokenRegistration _registration;
    private IEarlyListener? _listener;
    private NameServer? _probed;
    private TimeSpan _begunAt;

    public ExchangeOperation(DnsClient client, Driver driver, Strategy strategy)
    {
        _client = client;
        _driver = driver;
        Node = new(this);
        Exchange = new(strategy, Array.ConvertAll(client.Servers, server => server.EndPoint));
        _calls = Array.ConvertAll(Exchange.Queries, query => new QueryTransmitter(this, query, client.Servers[query.Server]));
        for (var i = 0; i < _calls.Length; i++)
        {
            _calls[i].Partner = _calls[i ^ 1];
        }

        if (strategy.SendsSecondFirst)
        {
            Array.Reverse(_calls);
        }
    }

    public Exchange Exchange { get; }

    /// <summary>Its place among the driver's operations, while it runs.</summary>
    public LinkedListNode<ExchangeOperation> Node { get; }

    public bool IsDirty { get; set; }

    /// <summary>The moment of its earliest entry among the driver's alarms.</summary>
    public TimeSpan AlarmAt { get; set; } = Clock.Never;

    /// <summary>What the walk gets in place of an outcome.</summary>
    public Exception? Fault { get; set; }

    public ReplyRules Replies => _client.Replies;

    public bool WantsPortPerQuery => _client.WantsPortPerQuery;

    public DnsClient Client => _client;

    /// <summary>Holds from its submission until it has begun.</summary>
    public Order Order { get; set; }

    public void Begin(ReadOnlySpan<int> servers, TimeSpan now)
    {
        var (brief, _, context) = Order;
        Order = default;
        Begin(brief, servers, now);
        _listener = context.Listener;
        _registration = context.Cancellation.UnsafeRegister(static (operation, token) => ((ExchangeOperation)operation!).OnCancelled(token), this);
        if (context.Cancellation.IsCancellationRequested || _driver.IsDisposed)
        {
            Exchange.GiveUp();
        }
    }

    /// <summary>Begins an exchange with one server that no one waits for, to see whether that server is alive.</summary>
    public void BeginProbe(in Question question, int server, TimeSpan now)
    {
        Begin(new(question, null, Attempts: 1, null), [server], now);
        _probed = _client.Servers[server];
    }

    public bool HasStandby(Query query, TimeSpan now) => _probed is null && _client.HasStandby(Exchange, query.Index, now);

    /// <summary>Has the driver call <see cref="Reconcile"/> once the present event is dealt with.</summary>
    public void MarkDirty() => _driver.MarkDirty(this);

    public void Reconcile(TimeSpan now)
    {
        foreach (var call in _calls)
        {
            call.Reconcile(now);
        }

        if (Exchange.TakeEarlyAddresses(now) is { } addresses)
        {
            _listener?.OnEarlyAddresses(addresses);
        }
    }

    /// <summary>What has come is read first, so that this process's own delay is not taken for a server's silence.</summary>
    public void OnAlarm(TimeSpan now)
    {
        if (now >= Exchange.WakeAt)
        {
            Array.ForEach(_calls, call => call.Listen());
            foreach (var call in _calls)
            {
                call.Reconsider(now);
            }

            Exchange.OnTime(now);
        }

        MarkDirty();
    }

    /// <summary>Lets go of all that belongs to this exchange, and says whether someone waits for its outcome.</summary>
    public bool End(TimeSpan now)
    {
        _registration.Unregister();
        _registration = default;
        _listener = null;
        if (_probed is not { } server)
        {
            return true;
        }

        if (Fault is null && Exchange.Outcome.First.Outcome == QueryOutcome.Timeout)
        {
            server.Health.IgnoredProbe(_begunAt, now);
        }

        _probed = null;
        return false;
    }

    /// <summary>Resumes the walk on this thread, which must not hold the driver's lock.</summary>
    public void Resume()
    {
        if (Fault is null)
        {
            SetResult(_client.IsFromFallbackServer(Exchange) ? Exchange.Outcome with { IsFromFallbackServer = true } : Exchange.Outcome);
            return;
        }

        SetException(Fault);
    }

    /// <summary>
    /// Whether it runs for a caller with this token. A call may have been on its way while it went on to another.
    /// </summary>
    public bool RunsFor(CancellationToken token) => !Exchange.HasEnded && _registration.Token == token;

    private void Begin(in Brief brief, ReadOnlySpan<int> order, TimeSpan now)
    {
        _begunAt = now;
        Fault = null;
        _driver.Admit(this);
        Exchange.Begin(brief, order, now);
    }

    private void OnCancelled(CancellationToken token) => _driver.Cancel(this, token);
}
