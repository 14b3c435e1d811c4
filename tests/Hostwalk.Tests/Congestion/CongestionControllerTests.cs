using Hostwalk.Threading;
using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Congestion;

public class CongestionControllerTests
{
    private const string Right = "198.51.100.1";
    private const string OneServer = "nameserver 10.0.0.1\n";
    private const int Dropped = -1;

    private readonly World _world = new(1);
    private int _open;
    private int _mostOpen;

    public static MatrixTheoryData<int, int, double> Limits => new([2, 5, 20, 150], [5, 2, Dropped], [0.02, 0.3, 0.8]);

    [Theory]
    [MemberData(nameof(Limits))]
    public void A_burst_through_a_server_with_little_room_loses_no_name(int room, int code, double delay)
    {
        using var host = new SimulatedHost(_world, OneServer, Limited(room, code, delay));
        host.Ask("warm.example");
        var (answers, seconds) = host.Ask(Numbered(300, "example"));
        Assert.Equal(300, answers.Count(answer => answer == Right));
        Assert.InRange(seconds, 0, 5 + (3 * delay * 600 / room));
        Assert.InRange(host.Queries.Count, 600, 4 * 600);
    }

    [Theory]
    [InlineData(0.02, 300, 270)]
    [InlineData(0.02, 300, int.MaxValue)]
    [InlineData(0.002, 1000, int.MaxValue)]
    [InlineData(0.1, 100, 50)]
    [InlineData(0.02, 1000, 270)]
    [InlineData(0.0001, 5000, 256)]
    public void A_server_that_works_through_a_queue_gets_its_time_and_no_copies(double cost, int names, int room)
    {
        var freeAt = TimeSpan.Zero;
        var served = 0;
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
        {
            var backlog = Clock.Max(TimeSpan.Zero, freeAt - _world.Now);
            if (backlog.TotalSeconds / cost >= room)
            {
                return (null, default);
            }

            served++;
            freeAt = _world.Now + backlog + Seconds(cost);
            return (Found(inquiry, Right), backlog + Seconds(cost));
        });
        host.Ask("warm.example");
        Assert.Equal([Right], host.Ask(Numbered(names, "example")).Answers.Distinct());
        Assert.InRange(served, names, 2.2 * names);
        Assert.InRange(host.Ask("next.example").Seconds, 0, 1);
    }

    [Fact]
    public void The_pace_is_forgotten_when_the_server_has_room_again()
    {
        var serve = Limited(10, 5, 0.1);
        using var host = new SimulatedHost(_world, OneServer, inquiry => serve(inquiry));
        host.Ask(Numbered(100, "tight.example"));
        serve = Limited(int.MaxValue, 5, 0.1);
        _world.RunFor(Seconds(6));
        Assert.InRange(host.Ask(Numbered(500, "wide.example")).Seconds, 0, 0.11);
    }

    [Theory]
    [InlineData(1, "")]
    [InlineData(7, "")]
    [InlineData(7, "options use-vc")]
    public void The_ceiling_holds_and_waiting_for_it_costs_no_timeout(int ceiling, string line)
    {
        using var host = new SimulatedHost(_world, $"{OneServer}{line}\n", Limited(int.MaxValue, 5, 0.15), options =>
            options.MaxQueriesInFlight = ceiling
        );
        Assert.All(host.Ask(Numbered(300, "example")).Answers, answer => Assert.Equal(Right, answer));
        Assert.Equal(ceiling, _mostOpen);
    }

    [Theory]
    [InlineData(5)]
    [InlineData(2)]
    [InlineData(Dropped)]
    public void A_zone_in_trouble_holds_up_no_other_name(int code)
    {
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
            inquiry.Name.EndsWith(".bad.example", StringComparison.Ordinal)
                ? Failing(inquiry, code)
                : (Found(inquiry, Right), Seconds(0.1))
        );
        for (var round = 0; round < 5; round++)
        {
            Array.ForEach(Numbered(1000, $"r{round}.bad.example"), name => _ = host.Resolver.ResolveAsync(name).AsTask());
            var (answers, seconds) = host.Ask(Numbered(100, $"r{round}.good.example"));
            Assert.Equal(
                (100, true),
                (answers.Count(answer => answer == Right), seconds < 0.15 || code == Dropped && seconds < 1.2)
            );
        }
    }

    [Fact]
    public void A_true_refusal_among_silent_names_reaches_the_next_server_within_a_second()
    {
        using var host = new SimulatedHost(_world, $"{OneServer}nameserver 10.0.0.2\n", inquiry =>
            $"{inquiry.Server}" == "10.0.0.2"
                ? (Found(inquiry, Right), default)
                : Failing(inquiry, inquiry.Name.Contains("silent") ? Dropped : 5)
        );
        Array.ForEach(Numbered(50, "silent.example"), name => _ = host.Resolver.ResolveAsync(name).AsTask());
        var (answers, seconds) = host.Ask("db.other.example");
        Assert.Equal(Right, answers[0]);
        Assert.InRange(seconds, 0, 2);
    }

    [Fact]
    public void A_server_that_refuses_all_is_believed_at_once()
    {
        using var host = new SimulatedHost(_world, OneServer, inquiry => Failing(inquiry, 5));
        host.Network.Faults = new() { Latency = Seconds(0.01) };
        var (answers, seconds) = host.Ask([.. Enumerable.Range(0, 200).Select(i => $"www.site{i}.example")]);
        Assert.Equal(200, answers.Count(answer => answer == "TryAgain"));
        Assert.InRange(seconds, 0, 0.5);
    }

    private static (byte[], TimeSpan) Failing(Inquiry inquiry, int code) =>
        (code == Dropped ? null : Coded(inquiry, code), default);

    private Serve Limited(int room, int code, double delay) =>
        inquiry =>
        {
            if (_open >= room)
            {
                return Failing(inquiry, code);
            }

            _mostOpen = Math.Max(_mostOpen, ++_open);
            _world.After(Seconds(delay), () => _open--);
            return (Found(inquiry, Right), Seconds(delay));
        };
}
