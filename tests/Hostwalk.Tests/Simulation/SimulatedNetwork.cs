using Hostwalk.Host;

namespace Hostwalk.Tests.Simulation;

/// <summary>What a server does with a query: its reply, or null for silence, and how long it takes over it.</summary>
internal delegate (byte[] Reply, TimeSpan Delay) Serve(Inquiry inquiry);

/// <summary>The share of messages or sockets that each fault befalls.</summary>
internal sealed record NetworkFaults
{
    public TimeSpan Latency { get; init; }

    /// <summary>The most that is added to the latency, which reorders datagrams.</summary>
    public double JitterSeconds { get; init; }

    public double Loss { get; init; }

    public double Duplicates { get; init; }

    public double SendErrors { get; init; }

    public double NoSockets { get; init; }

    /// <summary>TCP connections that are closed in place of a reply.</summary>
    public double Resets { get; init; }

    /// <summary>TCP connections that are closed after a reply, as a server may.</summary>
    public double Closes { get; init; }

    /// <summary>Servers at which nothing listens.</summary>
    public Predicate<IPAddress> IsClosed { get; init; } = _ => false;

    /// <summary>Queries that a firewall answers with an ICMP error.</summary>
    public Predicate<Inquiry> Rejects { get; init; } = _ => false;

    /// <summary>Queries that it drops on their way out, so that the send fails.</summary>
    public Predicate<Inquiry> Denies { get; init; } = _ => false;
}

/// <summary>Stands in for the sockets and their thread. All above them is the real code.</summary>
internal sealed class SimulatedNetwork(World world, Serve serve) : Network, IEventLoop
{
    private readonly List<SimulatedSocket> _links = [];
    private LoopCallback _turn;
    private Clock _clock;
    private TimeSpan _dueAt = Clock.Never;
    private bool _isDisposed;

    public World World => world;

    public Serve Serve => serve;

    public NetworkFaults Faults { get; set; } = new();

    public bool IsPrompt { get; init; } = true;

    /// <summary>Gives the interfaces and routes; without one the host has none.</summary>
    public Network Host { get; set; }

    public int SocketCount => _links.Count;

    /// <summary>What the kernel has announced, and the resolver has yet to hear.</summary>
    public NetworkChanges Changes { get; set; }

    public int MostSockets { get; private set; }

    public int Limit { get; set; } = Limits.Sockets;

    public override int SocketLimit() => Limit;

    public bool HasAlarm => _dueAt != Clock.Never;

    public List<ProtocolType> Opened { get; } = [];

    public override IEventLoop CreateLoop(Clock clock, LoopCallback turn)
    {
        // A diagnosis has a second driver.
        if (_turn is not null)
        {
            return new SimulatedNetwork(world, serve) { Faults = Faults, Host = Host }.CreateLoop(clock, turn);
        }

        _clock = clock;
        _turn = turn;
        return this;
    }

    public override async Task AskUnconnectedAsync(
        IPEndPoint server,
        byte[] query,
        Func<byte[], IPEndPoint, bool> isReply,
        CancellationToken cancellation
    )
    {
        // Such a socket hears of no ICMP error.
        var inquiry = new Inquiry(query, server.Address, new IPEndPoint(IPAddress.Loopback, 0), isTcp: false);
        var (reply, delay) = Faults.IsClosed(server.Address) ? default : serve(inquiry);
        await Task.Delay(delay + (2 * Faults.Latency), world, cancellation);
        if (reply is null || !isReply(reply, server))
        {
            await Task.Delay(Timeout.InfiniteTimeSpan, world, cancellation);
        }
    }

    public override string InterfaceName(uint index) => Host?.InterfaceName(index);

    public override IPAddress SourceFor(IPAddress destination) => Host?.SourceFor(destination);

    public override LocalAddress[] LocalAddresses() => Host?.LocalAddresses() ?? [];

    public override uint InterfaceIndex(string name) => Host?.InterfaceIndex(name) ?? 0;

    public override bool HasInterface(string zone) => Host?.HasInterface(zone) == true;

    public override INetworkWatch WatchChanges() => new Watch(this);

    public INonBlockingSocket Open(IPEndPoint server, ProtocolType protocol, ISocketHandler owner)
    {
        if (_isDisposed || world.Chance(Faults.NoSockets))
        {
            throw new SocketException((int)SocketError.TooManyOpenSockets);
        }

        Opened.Add(protocol);
        _links.Add(new(this, WayTo(server).Address, protocol, owner, port: Opened.Count));
        MostSockets = Math.Max(MostSockets, _links.Count);
        return _links[^1];
    }

    public void WakeBy(TimeSpan moment)
    {
        if (moment < _dueAt && !_isDisposed)
        {
            _dueAt = moment;
            var delay = Clock.Max(moment - _clock.Now, TimeSpan.FromMicroseconds(20));
            world.InProcess(delay, () => (_dueAt == moment ? (Action)TakeTurn : null)?.Invoke());
        }
    }

    public void Notify() => WakeBy(_clock.Now);

    public void Close(SimulatedSocket link) => Assert.True(_links.Remove(link) || _isDisposed, "A socket was closed twice.");

    void IDisposable.Dispose()
    {
        _isDisposed = true;
        _dueAt = Clock.Never;
        _links.Clear();
    }

    private sealed class Watch(SimulatedNetwork network) : INetworkWatch
    {
        public NetworkChanges ConsumeChanges()
        {
            var changes = network.Changes;
            network.Changes = NetworkChanges.None;
            return changes;
        }

        public void Dispose() { }
    }

    // A real thread may be put off between its wait and its turn, and then does not know of all that has come.
    private void TakeTurn()
    {
        _dueAt = Clock.Never;
        var isOutOfDate = world.Chance(0.3);
        _turn([.. _links.Where(link => link.IsReady && !isOutOfDate).Select(link => link.Owner)]);
        if (_links.Exists(link => link.IsReady))
        {
            Notify();
        }
    }
}
