namespace Hostwalk.Tests.Simulation;

/// <summary>
/// One run from one seed: a profile, settings, network faults, callers and events, and the checks on what comes of them.
/// </summary>
/// <remarks>
/// Name N has an address under a.test if N is a multiple of 3, and another under b.test unless N is a multiple of 5. An
/// address tells its name, its suffix and the server that gave it.
/// </remarks>
internal sealed class Schedule : IDisposable
{
    private const int Names = 12;

    private readonly World _world;
    private readonly SimulatedHost _host;
    private readonly ResolverProfile _profile;
    private readonly string _resolvConf;
    private readonly List<Caller> _callers = [];

    // Nothing is lost or refused, so only delays, duplicates, truncation and the process's own troubles are left.
    private readonly bool _isFair;
    private readonly bool _isOrdered;
    private readonly double _truncations;
    private readonly double _slowness;
    private readonly int _timeToLive;
    private readonly int _capacity;
    private readonly string _deadServer;
    private double _refusals;
    private bool _isHealed;
    private bool _isDisposed;
    private int _open;

    public Schedule(int seed)
    {
        _world = new(seed);
        _profile = _world.OneOf(ResolverProfile.Glibc, ResolverProfile.Musl, ResolverProfile.Go);
        _isFair = _world.Chance(0.4);
        _truncations = _world.OneOf(0, 0, 0.3, 1);
        _slowness = _world.OneOf(0, 0.01, 0.4);
        _timeToLive = _world.OneOf(0, 2, 300);
        _refusals = Rarely(0.3);
        _capacity = _isFair ? int.MaxValue : _world.OneOf(3, 10, int.MaxValue);
        _deadServer = _isFair ? null : _world.OneOf(null, null, "10.0.0.1", "10.0.0.2");
        var flag = _world.OneOf("", "", "rotate", "use-vc", "edns0", "single-request", "single-request-reopen");
        _isOrdered = flag != "rotate" && _profile != ResolverProfile.Musl;
        var servers = string.Concat(Enumerable.Range(1, _world.Dice.Next(1, 4)).Select(i => $"nameserver 10.0.0.{i}\n"));
        _resolvConf = $"{servers}search a.test b.test\noptions timeout:2 attempts:{_world.OneOf(1, 2)} {flag}\n";
        _host = new(
            _world,
            _resolvConf,
            Serve,
            options =>
            {
                options.Profile = _profile;
                options.ParallelSearch = _world.Chance(0.2);
                options.CacheSize = _world.OneOf(0, 4, 100);
                options.MaxQueriesInFlight = _world.OneOf<int?>(null, null, 1, 5);
                options.ServeStaleFor = Seconds(_world.OneOf(0, 0, 60));
            }
        );
        _host.Network.Limit = _world.OneOf(Limits.LeastSockets, Limits.Sockets);
        _host.Network.Faults = new()
        {
            Latency = Seconds(_world.OneOf(0, 0.001, 0.05)),
            JitterSeconds = _world.OneOf(0, 0.1),
            Duplicates = _world.OneOf(0, 0.3),
            Closes = _world.OneOf(0, 0.5),
            Loss = Rarely(0.4),
            SendErrors = Rarely(0.2),
            NoSockets = Rarely(0.3),
            Resets = Rarely(0.3),
            Rejects =
                _isFair || _world.Chance(0.7) ? _ => false : inquiry => inquiry.Name.StartsWith("n1.", StringComparison.Ordinal),
        };
    }

    public void Run()
    {
        PlanCallers();
        PlanEvents();
        _world.RunFor(Seconds(10));
        _world.RunUntil(() => _callers.TrueForAll(caller => caller.HasEnded), TimeSpan.FromHours(1));
        _callers.ForEach(Check);
        _world.RunFor(Seconds(_isFair ? 5 : 0));
        if (!_isDisposed)
        {
            CheckThatNoFailureWasKept();
        }

        CheckThatNothingIsLeft();
    }

    public void Dispose() => _host.Dispose();

    private static int[] SuffixesOf(int name) =>
        [.. name % 3 == 0 ? [1] : Array.Empty<int>(), .. name % 5 == 0 ? [] : new[] { 2 }];

    private double Rarely(double share) => !_isFair && _world.Chance(0.35) ? share : 0;

    private (byte[], TimeSpan) Serve(Inquiry inquiry)
    {
        if (!_isHealed && $"{inquiry.Server}" == _deadServer)
        {
            return default;
        }

        if (_world.Chance(_refusals) || (!_isHealed && _open >= _capacity))
        {
            return (SimulatedHost.Coded(inquiry, _world.OneOf(2, 5)), TimeSpan.Zero);
        }

        var delay = _world.UpTo(_slowness);
        _open++;
        _world.After(delay, () => _open--);
        var isCut = !inquiry.IsTcp && _world.Chance(_truncations);
        return (isCut ? inquiry.Reply(Inquiry.Recursive | Inquiry.Truncated, [], []) : Truth(inquiry), delay);
    }

    private byte[] Truth(Inquiry inquiry)
    {
        if (inquiry.Name.Split('.') is not [['n', .. var number], var zone, "test"])
        {
            return SimulatedHost.Coded(inquiry, 3);
        }

        var (name, suffix, server) = (
            int.Parse(number, provider: null),
            zone == "a" ? 1 : 2,
            inquiry.Server.GetAddressBytes()[3]
        );
        var address = inquiry.Type == "A" ? $"10.{name}.{suffix}.{server}" : $"2001:db8::10.{name}.{suffix}.{server}";
        return SuffixesOf(name).Contains(suffix)
            ? inquiry.Reply(Records.Address(null, address, _timeToLive))
            : SimulatedHost.Coded(inquiry, 3);
    }

    private void PlanCallers()
    {
        var spread = _world.OneOf(0, 0.05, 8);
        for (var count = _world.Dice.Next(1, 30); count > 0; count--)
        {
            var caller = new Caller(
                _world.Dice.Next(Names),
                _world.OneOf("n", "n", "N"),
                _world.OneOf<AddressFamily>(0, 0, AddressFamily.InterNetwork)
            );
            var start = _world.UpTo(spread);
            _world.InProcess(start, () => Start(caller));
            if (_world.Chance(0.2))
            {
                _world.InProcess(start + _world.UpTo(_world.OneOf(0.01, 3)), caller.Leaving.Cancel);
            }
        }
    }

    private void Start(Caller caller)
    {
        if (!_isDisposed)
        {
            caller.Start(_host.Resolver);
            _callers.Add(caller);
        }
    }

    private void PlanEvents()
    {
        void Perhaps(double share, Action fault) =>
            _world.InProcess(_world.UpTo(_world.OneOf(0.2, 6)), _world.Chance(share) ? fault : () => { });

        Perhaps(0.4, () => _world.StalledUntil = _world.Now + _world.UpTo(6));
        Perhaps(0.3, () => _world.PoolBusyUntil = _world.Now + _world.UpTo(6));
        Perhaps(0.3, () => _host.Write("resolv.conf", $"{_resolvConf}# edited\n"));
        Perhaps(0.1, _host.Resolver.ForgetAll);
        Perhaps(
            0.15,
            () =>
            {
                _isDisposed = true;
                _host.Resolver.Dispose();
            }
        );
    }

    private void Check(Caller caller)
    {
        Assert.True(caller.HasEnded, $"{caller} never ended.");
        if (caller.Task.IsCanceled)
        {
            Assert.True(caller.Leaving.IsCancellationRequested, $"{caller} was cancelled for another's sake.");
            return;
        }

        var resolution = caller.Task.Result;
        Assert.Equal(caller.Name, resolution.Name);
        if (_isDisposed && resolution.Status == ResolutionStatus.Failed)
        {
            return;
        }

        if (_isFair && !resolution.IsStale)
        {
            CheckIsTheOneAnswer(caller, resolution, firstServerOnly: _isOrdered);
        }

        CheckIsPossible(caller, resolution);
    }

    // musl stops at a failure, so it never passes over a name that exists. The others may, but invent nothing.
    private void CheckIsPossible(Caller caller, Resolution resolution)
    {
        var suffixes = SuffixesOf(caller.Number);
        var mayPassOver = _profile != ResolverProfile.Musl;
        var tails = resolution.Addresses.Select(address => address.GetAddressBytes()[^3..]).ToArray();
        var isPossible = resolution.Status switch
        {
            ResolutionStatus.Found => tails.Length > 0
                && tails.All(tail => tail[0] == caller.Number && tail[1] == tails[0][1])
                && suffixes.Take(mayPassOver ? 2 : 1).Contains(tails[0][1])
                && (mayPassOver || tails.Length == caller.Addresses),
            ResolutionStatus.NotFound => suffixes is [] || mayPassOver,
            ResolutionStatus.TryAgain or ResolutionStatus.Failed => true,
            _ => false,
        };
        Assert.True(isPossible, $"{caller} cannot give {resolution} under {_profile}.");
    }

    private void CheckIsTheOneAnswer(Caller caller, Resolution resolution, bool firstServerOnly)
    {
        var tails = resolution.Addresses.Select(address => address.GetAddressBytes()[^3..]).ToArray();
        var isRight = SuffixesOf(caller.Number) is [var suffix, ..]
            ? tails.Length == caller.Addresses && tails.All(tail => tail[1] == suffix && (tail[2] == 1 || !firstServerOnly))
            : resolution.Status == ResolutionStatus.NotFound;
        Assert.True(isRight, $"{caller} gave {resolution} under {_profile}, though no server failed.");
    }

    // Look-ups that began in the outage are given time to end, but what they have left in the cache has not expired.
    private void CheckThatNoFailureWasKept()
    {
        _world.RunUntil(() => _host.Resolver.State.Context.Driver.IsIdle, TimeSpan.FromHours(1));
        _isHealed = true;
        _refusals = 0;
        _host.Network.Faults = new();
        var callers = Enumerable.Range(0, Names).Select(name => new Caller(name, "n", 0)).ToList();
        callers.ForEach(caller => caller.Start(_host.Resolver));
        _world.RunUntil(() => callers.TrueForAll(caller => caller.HasEnded), TimeSpan.FromHours(1));
        foreach (var caller in callers)
        {
            Assert.True(caller.HasEnded, $"{caller} never ended.");
            if (!_isDisposed && !caller.Task.Result.IsStale)
            {
                CheckIsTheOneAnswer(caller, caller.Task.Result, firstServerOnly: false);
            }
        }
    }

    private void CheckThatNothingIsLeft()
    {
        var state = _host.Resolver.State;
        _world.RunUntil(() => state.Context.Driver.IsIdle && state.Lookups.Coalescer.Count == 0, TimeSpan.FromMinutes(10));
        _world.RunFor(Seconds(8));
        Assert.True(state.Context.Driver.IsIdle, "An exchange or a congestion entry is left.");
        Assert.True(state.Lookups.Coalescer.Count == 0, "A shared look-up is left.");
        Assert.InRange(_host.Network.MostSockets, 0, _host.Network.Limit);
        Assert.True(_host.Network.SocketCount == 0, "A socket is left.");
        Assert.False(_host.Network.HasAlarm, "A timer is left.");
    }

    private sealed record Caller(int Number, string Prefix, AddressFamily Family)
    {
        public string Name => $"{Prefix}{Number}";

        public int Addresses => Family == AddressFamily.Unspecified ? 2 : 1;

        public CancellationTokenSource Leaving { get; } = new();

        public Task<Resolution> Task { get; private set; }

        public bool HasEnded => Task.IsCompleted;

        public void Start(HostResolver resolver) => Task = resolver.ResolveAsync(Name, Family, Leaving.Token).AsTask();

        public override string ToString() => $"The look-up of {Name}";
    }
}
