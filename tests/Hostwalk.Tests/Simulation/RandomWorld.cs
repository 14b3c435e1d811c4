namespace Hostwalk.Tests.Simulation;

/// <summary>A load and faulty servers, drawn from a seed, and played once with Hostwalk and once with the reference.</summary>
internal sealed class RandomWorld : IWorldCheck
{
    private const string Right = "198.51.100.1";
    private const string Wrong = "203.0.113.1";
    private const double CancelAfter = 0.05;

    private static readonly double[] Deadlines = [0.25, 0.5, 1, 2, 4, 8, 16, 32];

    private readonly int _seed;
    private readonly Random _dice;
    private readonly ServerTraits[] _servers;
    private readonly string[] _suffixes;
    private readonly TimeSpan _latency;
    private readonly bool _isDocker;
    private readonly bool _isWarm;
    private readonly int _socketLimit;
    private readonly int _rate;
    private readonly List<Caller> _callers = [];

    public RandomWorld(int seed)
    {
        _seed = seed;
        _dice = new(seed);

        // One for all servers: else the reference may gain by flooding a slow first server, and so reaching a quick second one.
        var delay = OneOf(0.002, 0.02, 0.1, 0.2);
        _servers = [.. Enumerable.Range(0, OneOf(1, 1, 2, 3)).Select(_ => DrawServer(delay))];
        _suffixes = OneOf<string[]>([], [], ["a.local", "b.local"]);
        _latency = Seconds(OneOf(0.0001, 0.001, 0.02));
        _isDocker = OneOf(false, false, true);
        _isWarm = OneOf(false, true, true);
        _socketLimit = OneOf(256, 1024);
        _rate = OneOf(0, 25, 50, 150);
        DrawCallers();
    }

    /// <summary>Throws if Hostwalk does worse than it promises.</summary>
    public void Check()
    {
        var (theirs, theirQueries) = PlayReference();
        var (ours, ourQueries) = PlayHostwalk();
        var names = NamesAnswered(theirs, double.PositiveInfinity);
        foreach (var deadline in Deadlines)
        {
            // Retransmissions meet other luck than the reference's, and so shift who gets a limited server's places.
            var reference = NamesAnswered(theirs, deadline);
            var hostwalk = NamesAnswered(ours, (1.25 * deadline) + 0.05);
            var noise = (0.02 * names) + (3 * Math.Sqrt(2 * reference * (1 - (reference / names))));
            Assert.True(
                hostwalk >= reference - noise,
                $"By {deadline} s, {hostwalk:F0} names are answered, and {reference:F0} by the reference."
            );
        }

        Assert.True(
            ourQueries <= (5 * theirQueries) + 50,
            $"{ourQueries} queries were sent, and {theirQueries} by the reference."
        );
        CheckFreshness();
    }

    public override string ToString() =>
        $"{_callers.Count} names at {_rate} a second, {_suffixes.Length} suffixes, {string.Join(", ", _servers.AsEnumerable())}";

    // Callers who share a look-up share its luck, so each name counts once, by the share of its callers that were answered.
    private static double NamesAnswered(List<Wait> waits, double deadline) =>
        waits.GroupBy(wait => wait.Name).Sum(name => name.Average(wait => wait.Seconds <= deadline ? 1 : 0));

    // The server after one with a limit has other addresses, so a resolver gains nothing by flooding the first.
    private bool IsRight(int? server) =>
        server is { } position && _servers.Take(position).All(earlier => earlier is { Room: 0, PacketsASecond: 0 });

    // A refusal under load is believed only after three retries, a round trip apart. That is the price of the same answer.
    private double RetryTime(string name)
    {
        var isPrivate = name.Contains(".private.");
        var refusals = _servers.Sum(server =>
            (isPrivate && server.RefusesPrivate ? 1 + _suffixes.Length : 0)
            + (server.RefusesSuffix && _suffixes is not [] ? 2 : 0)
        );
        return refusals * 3 * (_servers[0].Delay + (2 * _latency.TotalSeconds));
    }

    private T OneOf<T>(params T[] choices) => choices[_dice.Next(choices.Length)];

    private ServerTraits DrawServer(double delay) =>
        new()
        {
            Delay = delay,
            Room = OneOf(0, 0, 0, 10, 50, 150),
            Overflow = OneOf(Enum.GetValues<Overflow>()),
            PacketsASecond = OneOf(0, 0, 0, 0, 200),
            Loss = OneOf(0, 0, 0, 0.01, 0.03, 0.03, 0.2, 1),
            Failures = OneOf(0, 0, 0.01, 0.05, 0.1),
            FailsAtOnce = OneOf(false, true),
            RefusesPrivate = OneOf(false, true),
            RefusesSuffix = OneOf(false, false, false, true),
        };

    private void DrawCallers()
    {
        (string Zone, double Share)[] zones =
        [
            ("silent", OneOf(0, 0, 0.02, 0.1)),
            ("broken", OneOf(0, 0, 0.05, 0.2)),
            ("private", OneOf(0, 0.3)),
        ];
        var (cancelled, repeated) = (OneOf(0, 0, 0.3), OneOf(0, 0.5));
        for (var i = 0; i < (_rate == 0 ? 200 : 3 * _rate); i++)
        {
            var zone = Array.Find(zones, each => _dice.NextDouble() < each.Share).Zone ?? "sound";
            var number = _dice.NextDouble() < repeated ? i % 5 : i;
            var start = Seconds(1 + (_rate == 0 ? 0 : (double)i / _rate));
            _callers.Add(new($"n{number}.{zone}.z{number}.example", start, Cancels: _dice.NextDouble() < cancelled));
        }
    }

    private ServerModel[] Start(World world) =>
        [.. _servers.Select((traits, index) => new ServerModel(world, traits, (3 * _seed) + index))];

    /// <returns>
    /// The seconds that each patient caller waited for an address, or infinity, and the queries that were sent.
    /// </returns>
    private (List<Wait> Waits, int Queries) PlayReference()
    {
        var world = new World(_seed);
        var servers = Start(world);
        var resolver = new ReferenceResolver(world, servers, _suffixes, _latency);
        var waits = new List<Wait>();
        foreach (var caller in _callers)
        {
            world.After(caller.Start, () => resolver.Resolve(caller.Name, server => caller.Note(waits, IsRight(server), world)));
        }

        world.RunFor(TimeSpan.FromMinutes(5));
        return (waits, servers.Sum(server => server.Queries));
    }

    private (List<Wait> Waits, int Queries) PlayHostwalk()
    {
        var world = new World(_seed);
        var servers = Start(world);
        var addresses = Array.ConvertAll([.. Enumerable.Range(0, servers.Length)], i => $"10.0.0.{i + 1}");
        var conf = string.Concat(addresses.Select(address => $"nameserver {address}\n"));
        using var host = new SimulatedHost(
            world,
            $"{conf}search {string.Join(' ', _suffixes)}\noptions ndots:5 timeout:2\n",
            inquiry =>
            {
                var server = Array.IndexOf(addresses, $"{inquiry.Server}");
                var (code, delay) = servers[server].Serve(inquiry.Name, inquiry.Type);
                var reply =
                    code == ServerModel.NoError
                        ? SimulatedHost.Found(inquiry, IsRight(server) ? Right : Wrong)
                        : SimulatedHost.Coded(inquiry, Math.Max(code, 0));
                return (code == ServerModel.Silence ? null : reply, delay);
            }
        );
        host.Network.Faults = new() { Latency = _latency };
        host.Network.Limit = _socketLimit;
        var waits = new List<Wait>();
        var running = 0;
        async Task CallAsync(Caller caller)
        {
            running++;
            using var patience = new CancellationTokenSource(
                caller.Cancels ? Seconds(CancelAfter) : Timeout.InfiniteTimeSpan,
                world
            );
            var asking = host.Resolver.ResolveAsync(caller.Name, patience.Token).AsTask();
            await ((Task)asking).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            caller.Note(waits, asking.IsCompletedSuccessfully && asking.Result.Text() == Right, world);
            running--;
        }

        _ = _isWarm ? host.Resolver.ResolveAsync("warm.example.").AsTask() : null;
        _callers.ForEach(caller => world.InProcess(caller.Start, () => _ = CallAsync(caller)));
        world.RunFor(Seconds(5));
        world.RunUntil(() => running == 0, TimeSpan.FromMinutes(10));
        Assert.True(running == 0, $"{running} look-ups never ended.");
        var queries = servers.Sum(server => server.Queries);
        CheckFootprint(host);
        return (waits.ConvertAll(wait => wait with { Seconds = wait.Seconds - RetryTime(wait.Name) }), queries);
    }

    private void CheckFootprint(SimulatedHost host)
    {
        // A socket stays while a server still works through its backlog, since those replies show when it has room again.
        host.World.RunFor(TimeSpan.FromMinutes(2));
        Assert.InRange(host.Network.MostSockets, 0, _socketLimit);
        Assert.True(host.Network.SocketCount == 0, "A socket is left.");
        Assert.True(host.Resolver.State.Context.Driver.IsIdle, "An exchange or a congestion entry is left.");
        Assert.False(host.Network.HasAlarm, "A timer is left.");
    }

    private void CheckFreshness()
    {
        var world = new World(_seed);
        var delay = Seconds(_servers[0].Delay);
        var changing = new ChangingNames(world, new(_seed), _isDocker, roundTrip: 0.01 + (delay + (2 * _latency)).TotalSeconds);
        var conf = $"nameserver {(_isDocker ? "127.0.0.11" : "10.0.0.1")}\n";
        using var host = new SimulatedHost(world, conf, inquiry => (changing.Reply(inquiry), delay));
        host.Network.Faults = new() { Latency = _latency };
        changing.Plan(host);
        world.RunFor(Seconds(9));
        Assert.True(changing.Faults is [], changing.Faults.FirstOrDefault());
    }

    private sealed record Wait(string Name, double Seconds);

    private sealed record Caller(string Name, TimeSpan Start, bool Cancels)
    {
        public void Note(List<Wait> waits, bool isFound, World world)
        {
            if (!Cancels)
            {
                waits.Add(new(Name, isFound ? (world.Now - Start).TotalSeconds : double.PositiveInfinity));
            }
        }
    }
}
