namespace Hostwalk.Tests.Simulation;

/// <summary>
/// A load on a server that fails sound names only past its limit, drawn from a seed. Wherever a failed query leads next, to the
/// second server or to the next search domain, another address waits. Each name must still get all that it gets alone.
/// </summary>
internal sealed class BurstWorld : IWorldCheck
{
    private const string Right = "198.51.100.1";
    private const string RightIPv6 = "2001:db8:1::1";
    private const string Wrong = "203.0.113.1";

    private readonly int _seed;
    private readonly Random _dice;
    private readonly ServerTraits _server;
    private readonly ResolverProfile _profile;
    private readonly string _resolvConf;
    private readonly double _latency;
    private readonly int _names;
    private readonly double _overload;
    private readonly double _troubled;
    private readonly bool _isWarm;

    public BurstWorld(int seed)
    {
        _seed = seed;
        _dice = new(seed);
        _server = new()
        {
            Delay = OneOf(0.002, 0.02, 0.06, 0.2, 1.2),
            Jitter = OneOf(0, 0, 0.5),
            Room = OneOf(10, 40, 75, 150),
            Overflow = OneOf(Enum.GetValues<Overflow>()),
            FailsAtOnce = OneOf(false, true),
        };

        // musl asks all its servers at once, so a name that is asked alone gets the quicker one's answer.
        _profile = OneOf(ResolverProfile.Glibc, ResolverProfile.Glibc, ResolverProfile.Go, ResolverProfile.Musl);
        var second = _profile == ResolverProfile.Musl ? "" : OneOf("", "nameserver 10.0.0.2\n");
        _resolvConf = $"nameserver 10.0.0.1\n{second}search {OneOf("", "a.local ")}staging.example {OneOf("", "prod.example")}\n";
        _latency = OneOf(0.0001, 0.001, 0.02);
        _names = OneOf((_server.Room / 2) + 2, 60, 250, 600);
        _overload = OneOf(0, 0, 1.1, 1.5, 4);
        _troubled = OneOf(0, 0, 0, 0.05);
        _isWarm = OneOf(false, true, true);
    }

    /// <summary>
    /// Throws if a sound name does not get both its addresses from the first server and the first domain that has it.
    /// </summary>
    public void Check()
    {
        var world = new World(_seed);
        var first = new ServerModel(world, _server, _seed);
        using var host = new SimulatedHost(
            world,
            _resolvConf,
            inquiry => Serve(first, inquiry),
            options => options.Profile = _profile
        );
        host.Network.Faults = new() { Latency = Seconds(_latency) };
        host.Ask(_isWarm ? ["warm"] : []);

        // An overload of zero is all at once. Any other is the queries' rate over that which the server can take.
        var interval = _overload == 0 ? 0 : 2 * _server.Delay / _server.Room / _overload;
        var sound = new List<Task<Resolution>>();
        var started = 0;
        for (var i = 0; i < _names; i++)
        {
            var zone = _dice.NextDouble() < _troubled ? OneOf("broken", "silent") : "sound";
            var name = zone == "sound" ? $"n{i}" : $"n{i}.{zone}.example.";
            world.InProcess(Seconds(i * interval), () =>
            {
                var asking = host.Resolver.ResolveAsync(name).AsTask();
                sound.AddRange(zone == "sound" ? [asking] : []);
                started++;
            });
        }

        world.RunUntil(() => started == _names && sound.TrueForAll(task => task.IsCompleted), TimeSpan.FromHours(1));
        var others = sound.Select(Describe).Where(outcome => outcome != $"{Right} {RightIPv6}").ToArray();
        Assert.True(
            others is [],
            $"{others.Length} of {sound.Count} names get another answer, such as {others.FirstOrDefault()}."
        );
    }

    public override string ToString() =>
        $"{_names} names at an overload of {_overload}, {_troubled} of them troubled, under {_profile} with "
        + $"{_resolvConf.ReplaceLineEndings("; ")}latency {_latency}, {(_isWarm ? "warm" : "cold")}, {_server}";

    private static string Describe(Task<Resolution> asking) =>
        asking.IsCompleted ? string.Join(' ', asking.Result.Text().Split(' ').Order(StringComparer.Ordinal)) : "no end";

    private static (byte[], TimeSpan) Serve(ServerModel first, Inquiry inquiry)
    {
        if ($"{inquiry.Server}" == "10.0.0.2" || inquiry.Name.EndsWith(".prod.example", StringComparison.Ordinal))
        {
            return (SimulatedHost.Found(inquiry, Wrong), default);
        }

        var (code, delay) = first.Serve(inquiry.Name, inquiry.Type);
        var reply = code switch
        {
            ServerModel.Silence => null,
            ServerModel.NoError => inquiry.Reply(Records.Address(null, inquiry.Type == "A" ? Right : RightIPv6)),
            _ => SimulatedHost.Coded(inquiry, code),
        };
        return (reply, delay);
    }

    private T OneOf<T>(params T[] choices) => choices[_dice.Next(choices.Length)];
}
