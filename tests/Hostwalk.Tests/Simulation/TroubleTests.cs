using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Simulation;

/// <summary>One name's, zone's, server's or connection's trouble stays its own.</summary>
public class TroubleTests
{
    private const string Right = "198.51.100.1";
    private const string Wrong = "203.0.113.1";
    private const string TwoServers = "nameserver 10.0.0.1\nnameserver 10.0.0.2\noptions timeout:2 attempts:1\n";

    private readonly World _world = new(1);

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Lame_zones_do_not_make_a_server_dead(bool hasHistory)
    {
        using var host = Split(inquiry => inquiry.Name.Contains("lame"));
        host.Ask(hasHistory ? ["warm.corp.example"] : []);
        foreach (
            var name in (string[])["a.lame.example", "b.lame.example", "lame.test", "lame1.corp.example", "lame2.corp.example"]
        )
        {
            host.Ask(name);
        }

        Assert.Equal([Right], host.Ask(Numbered(10, "corp.example")).Answers.Distinct());
    }

    [Fact]
    public void A_forwarder_without_its_upstream_still_answers_for_its_own_zone()
    {
        using var host = Split(inquiry => !inquiry.Name.EndsWith(".corp.example", StringComparison.Ordinal));
        host.Ask("warm.corp.example");
        Array.ForEach(Numbered(4, "outside.example"), name => host.Ask(name));
        Assert.Equal([Right], host.Ask("db.corp.example").Answers);
    }

    [Fact]
    public void Only_the_first_lookups_pay_for_a_dead_server_and_it_is_taken_back()
    {
        var isDead = true;
        using var host = Split(_ => isDead);
        var seconds = Numbered(4, "example").Select(name => Math.Round(host.Ask(name).Seconds));
        Assert.Equal([2, 2, 0, 0], seconds);
        isDead = false;
        _world.RunFor(Seconds(1));
        host.Ask("probe.example");
        _world.RunFor(Seconds(0.5));
        Assert.Equal([Right], host.Ask("db.example").Answers);
    }

    [Theory]
    [InlineData(5, false, Right)]
    [InlineData(60, false, Right)]
    [InlineData(5, true, Wrong)]
    public void After_a_quiet_while_a_dead_server_gets_a_short_turn(int pause, bool staysDead, string answer)
    {
        var isDead = true;
        using var host = Split(_ => isDead);
        Array.ForEach(Numbered(3, "example"), name => host.Ask(name));
        _world.RunFor(Seconds(3));
        isDead = staysDead;
        _world.RunFor(Seconds(pause));
        var (answers, seconds) = host.Ask(Numbered(10, "corp.example"));
        Assert.Equal([answer], answers.Distinct());
        Assert.InRange(seconds, 0, 1);
    }

    [Theory]
    [InlineData(-1, Right)]
    [InlineData(2, Right)]
    [InlineData(5, Wrong)]
    public void What_a_standby_says_is_kept_briefly_unless_the_first_server_refused(int code, string later)
    {
        var isInTrouble = true;
        byte[] First(Inquiry inquiry) =>
            !isInTrouble ? Found(inquiry, Right)
            : code < 0 ? null
            : Coded(inquiry, code);
        using var host = new SimulatedHost(_world, TwoServers, inquiry =>
            ($"{inquiry.Server}" == "10.0.0.2" ? Found(inquiry, Wrong) : First(inquiry), default)
        );
        Assert.Equal([Wrong], host.Ask("db.example").Answers);
        isInTrouble = false;
        Assert.Equal([Wrong], host.Ask("db.example").Answers);
        _world.RunFor(Seconds(2));
        Assert.Equal([later], host.Ask("db.example").Answers);
    }

    [Fact]
    public void A_late_caller_does_not_inherit_the_failure_of_an_old_lookup()
    {
        var isSilent = true;
        using var host = new SimulatedHost(_world, "nameserver 10.0.0.1\n", inquiry =>
            (isSilent ? null : Found(inquiry, Right), default)
        );
        _ = host.Resolver.ResolveAsync("db.example").AsTask();
        _world.RunFor(Seconds(9.9));
        isSilent = false;
        Assert.Equal([Right], host.Ask("db.example").Answers);
    }

    [Fact]
    public void A_slow_name_is_cached_though_callers_keep_coming()
    {
        using var host = new SimulatedHost(_world, "nameserver 10.0.0.1\n", inquiry => (Found(inquiry, Right), Seconds(4.5)));
        for (var second = 0; second < 5; second++)
        {
            _ = host.Resolver.ResolveAsync("db.example").AsTask();
            _world.RunFor(Seconds(1));
        }

        Assert.Equal(0, host.Ask("db.example").Seconds);
    }

    [Theory]
    [InlineData(1, 5)]
    [InlineData(0.1, 25)]
    public void Callers_who_give_up_before_the_timeout_still_get_past_a_dead_server(double patience, int tries)
    {
        using var host = Split(_ => true);
        var outcomes = Numbered(tries, "example")
            .Select(name =>
            {
                using var leaving = new CancellationTokenSource(Seconds(patience), _world);
                var asked = host.Resolver.ResolveAsync(name, leaving.Token).AsTask();
                _world.RunFor(Seconds(patience));
                return asked.IsCompletedSuccessfully;
            });
        Assert.Contains(true, outcomes);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_firewall_that_stops_one_name_fails_no_other_on_its_port(bool isOnTheWayOut)
    {
        using var host = new SimulatedHost(_world, "nameserver 10.0.0.1\n", inquiry => (Found(inquiry, Right), default));
        Predicate<Inquiry> isStopped = inquiry => inquiry.Name.Contains('7');
        host.Network.Faults = isOnTheWayOut ? new() { Denies = isStopped } : new() { Rejects = isStopped };
        var names = Numbered(200, "example");
        var (answers, seconds) = host.Ask(names);
        Assert.Equal(names.Select(name => name.Contains('7') ? "TryAgain" : Right), answers);
        Assert.InRange(seconds, 0, 0.1);
    }

    [Theory]
    [InlineData("options single-request-reopen\n", 0)]
    [InlineData("", 1)]
    public void A_firewall_that_passes_one_reply_for_each_port_loses_no_address(string line, double mostSeconds)
    {
        var ports = new HashSet<EndPoint>();
        using var host = new SimulatedHost(_world, $"nameserver 10.0.0.1\n{line}", inquiry =>
            (
                ports.Add(inquiry.Client)
                    ? inquiry.Reply(Records.Address(null, inquiry.Type == "A" ? Right : "2001:db8::1"))
                    : null,
                default
            )
        );
        var (answers, seconds) = host.Ask(Numbered(20, "example"));
        Assert.Equal([$"2001:db8::1 {Right}"], answers.Distinct());
        Assert.InRange(seconds, 0, mostSeconds + 0.01);
    }

    [Fact]
    public void Connections_that_a_server_leaves_silent_hold_up_no_other()
    {
        using var host = new SimulatedHost(_world, "nameserver 10.0.0.1\noptions use-vc\n", inquiry =>
            (inquiry.Name.Contains("stuck") ? null : Found(inquiry, Right), default)
        );
        Array.ForEach(Numbered(100, "stuck.example"), name => _ = host.Resolver.ResolveAsync(name).AsTask());
        var (answers, seconds) = host.Ask("db.example");
        Assert.Equal(Right, answers[0]);
        Assert.InRange(seconds, 0, 1.1);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 100)]
    public void A_TCP_connection_is_used_again_for_as_long_as_the_server_keeps_it(double closes, int connections)
    {
        using var host = new SimulatedHost(_world, "nameserver 10.0.0.1\noptions use-vc attempts:1\n", inquiry =>
            (Found(inquiry, Right), default)
        );
        host.Network.Faults = new() { Closes = closes };
        Assert.All(Numbered(50, "example"), name => Assert.Equal([Right], host.Ask(name).Answers));
        Assert.Equal(connections, host.Network.Opened.Count);
    }

    [Fact]
    public void A_connection_that_closed_during_a_stall_costs_no_family()
    {
        using var host = new SimulatedHost(_world, "nameserver 10.0.0.1\noptions use-vc timeout:2 attempts:1\n", inquiry =>
            (inquiry.Reply(Records.Address(null, inquiry.Type == "A" ? Right : "2001:db8::1")), Seconds(0.5))
        );
        host.Network.Faults = new() { Latency = Seconds(0.01), Closes = 1 };
        _world.InProcess(Seconds(0.1), () => _world.StalledUntil = Seconds(5));
        Assert.Equal([$"2001:db8::1 {Right}"], host.Ask("db.example").Answers);
    }

    [Fact]
    public void Under_Go_a_truncated_A_whose_TCP_fails_is_no_missing_name()
    {
        using var host = new SimulatedHost(
            _world,
            "nameserver 10.0.0.1\noptions attempts:1\n",
            inquiry =>
                (inquiry.Type == "A" ? inquiry.Reply(Inquiry.Recursive | Inquiry.Truncated, [], []) : Coded(inquiry, 0), default),
            options => options.Profile = ResolverProfile.Go
        );
        host.Network.Faults = new() { Latency = Seconds(0.001), Resets = 1 };
        Assert.Equal(["TryAgain"], host.Ask("db.example").Answers);
    }

    /// <summary>Split DNS, where the first server has the right answers and is silent for some names.</summary>
    private SimulatedHost Split(Predicate<Inquiry> isSilent) =>
        new(_world, TwoServers, inquiry =>
            $"{inquiry.Server}" == "10.0.0.2"
                ? (Found(inquiry, Wrong), default)
                : (isSilent(inquiry) ? null : Found(inquiry, Right), Seconds(0.3))
        );
}
