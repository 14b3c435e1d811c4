using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Simulation;

/// <summary>After a loss, a stall or an outage, look-ups are answered as soon as the server can answer them.</summary>
public class RecoveryTests
{
    private const string Right = "198.51.100.1";
    private const string Wrong = "203.0.113.1";
    private const string OneServer = "nameserver 10.0.0.1\n";
    private const string TwoServers = $"{OneServer}nameserver 10.0.0.2\n";

    private readonly World _world = new(1);

    [Fact]
    public void A_resend_leaves_in_time_though_the_RTO_is_longer_than_the_timeout()
    {
        var losses = 0;
        using var host = new SimulatedHost(_world, $"{OneServer}options timeout:1 attempts:1\n", inquiry =>
            (inquiry is { Name: "db.example", Type: "A" } && losses++ == 0 ? null : Found(inquiry, Right), Seconds(0.4))
        );
        host.Await(host.Resolver.ResolveAsync("warm.example", AddressFamily.InterNetwork));
        Assert.Equal([Right], host.Ask("db.example").Answers);
    }

    [Fact]
    public void A_caller_does_not_join_a_lookup_that_can_only_wait_out_its_timeout()
    {
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
            _world.Now.TotalSeconds switch
            {
                < 0.5 => default,
                < 0.8 => (Coded(inquiry, 2), default),
                _ => (Found(inquiry, Right), default),
            }
        );
        _ = host.Resolver.ResolveAsync("db.example").AsTask();
        _world.RunFor(Seconds(1));
        Assert.InRange(host.Ask("db.example").Seconds, 0, 0.1);
    }

    [Fact]
    public void Queries_to_a_silent_server_give_their_sockets_to_those_for_the_next()
    {
        using var host = new SimulatedHost(_world, $"{TwoServers}options timeout:1 single-request-reopen\n", inquiry =>
            ($"{inquiry.Server}" == "10.0.0.1" ? null : Found(inquiry, Right), default)
        );
        host.Network.Limit = Limits.LeastSockets;
        Assert.Equal([Right], host.Ask(Numbered(200, "example")).Answers.Distinct());
    }

    [Fact]
    public void The_time_to_connect_over_TCP_is_not_taken_from_the_server()
    {
        using var host = new SimulatedHost(_world, $"{OneServer}options use-vc timeout:1 attempts:1\n", inquiry =>
            (Found(inquiry, Right), default)
        );
        host.Network.Faults = new() { Latency = Seconds(0.3) };
        Assert.Equal([Right], host.Ask("db.example").Answers);
    }

    [Fact]
    public void Idle_TCP_connections_are_few_and_cost_one_resend_when_all_have_died()
    {
        EndPoint[] dead = [];
        using var host = new SimulatedHost(_world, $"{OneServer}options use-vc\n", inquiry =>
            (dead.Contains(inquiry.Client) ? null : Found(inquiry, Right), Seconds(0.01))
        );
        host.Ask(Numbered(15, "example"));
        Assert.Equal(4, host.Network.SocketCount);
        dead = [.. host.Queries.Select(query => query.Client)];
        var (answers, seconds) = host.Ask("db.example");
        Assert.Equal([Right], answers);
        Assert.InRange(seconds, 0, 0.3);
    }

    [Fact]
    public void A_server_that_was_taken_for_dead_is_asked_first_once_it_answers_for_its_own_zone()
    {
        using var host = new SimulatedHost(_world, $"{TwoServers}options timeout:2 attempts:1\n", inquiry =>
            $"{inquiry.Server}" == "10.0.0.2"
                ? (Found(inquiry, Wrong), default)
                : (inquiry.Name.Contains("corp") ? Found(inquiry, Right) : null, default)
        );
        Array.ForEach(Numbered(2, "outside.example"), name => host.Ask(name));
        _world.RunFor(Seconds(1));
        host.Ask("first.corp.example");
        _world.RunFor(Seconds(0.1));
        Assert.Equal([Right], host.Ask("second.corp.example").Answers);
    }

    [Fact]
    public void A_refresh_that_fails_is_tried_again_before_the_answer_expires()
    {
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
            (_world.Now.TotalSeconds is > 10 and < 18 ? Coded(inquiry, 2) : Found(inquiry, Right, timeToLive: 20), Seconds(0.1))
        );
        double Wait(int second)
        {
            _world.RunFor(Seconds(1));
            return host.Ask("db.example").Seconds;
        }

        host.Ask("db.example");
        Assert.Equal([0], Enumerable.Range(0, 25).Select(Wait).Distinct());
    }

    [Fact]
    public void A_name_whose_empty_family_has_no_SOA_is_cached_all_the_same()
    {
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
            (inquiry.Type == "A" ? Found(inquiry, Right) : inquiry.Reply(Inquiry.Recursive, [], []), Seconds(0.1))
        );
        host.Ask("db.example");
        Assert.Equal(0, host.Ask("db.example").Seconds);
    }

    [Fact]
    public void A_query_leaves_before_a_large_burst_behind_it_has_been_admitted()
    {
        using var host = new SimulatedHost(_world, OneServer, inquiry => (Found(inquiry, Right), default));
        var driver = host.Resolver.State.Context.Driver;
        var socketsAtLast = 0;
        driver.Post(_ =>
        {
            Array.ForEach(Numbered(1000, "example"), name => host.Resolver.ResolveAsync(name).AsTask());
            driver.Post(_ => socketsAtLast = host.Network.SocketCount);
        });
        _world.RunFor(Seconds(1));
        Assert.NotEqual(0, socketsAtLast);
    }
}
