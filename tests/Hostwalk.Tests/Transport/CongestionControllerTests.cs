using Hostwalk.Host;
using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Transport;

public class CongestionControllerTests
{
    private const string Right = "198.51.100.1";
    private const string OneServer = "nameserver 10.0.0.1\n";
    private const int Dropped = -1;

    private readonly World _world = new(1);
    private int _open;
    private int _mostOpen;

    public static MatrixTheoryData<int, int, double> Limits => new([5, 20, 150], [5, 2, Dropped], [0.02, 0.3, 0.8]);

    public static MatrixTheoryData<int, double> SlowDowns => new([10, 20], [0.5, 1, 1.8]);

    [Theory]
    [MemberData(nameof(Limits))]
    public void A_burst_through_a_server_with_little_room_loses_no_name(int room, int code, double delay)
    {
        using var host = new SimulatedHost(_world, OneServer, Limited(room, code, delay));
        host.Ask("warm.example");
        var (answers, seconds) = host.Ask(Numbered(300, "example"));
        Assert.Equal(300, answers.Count(answer => answer == Right));
        Assert.InRange(seconds, 0, 5 + (3 * delay * 600 / room));
        Assert.InRange(host.Queries.Count, 600, (room < 10 ? 6 : 4) * 600);
    }

    [Theory]
    [InlineData(5)]
    [InlineData(2)]
    public void A_burst_through_a_server_with_room_for_one_name_loses_none(int code)
    {
        using var host = new SimulatedHost(_world, OneServer, Limited(room: 2, code, delay: 0.3));
        host.Ask("warm.example");
        Assert.Equal([Right], host.Ask(Numbered(300, "example")).Answers.Distinct());
    }

    [Fact]
    public void A_batch_leaves_a_known_limit_some_room_for_other_programs()
    {
        using var host = new SimulatedHost(_world, OneServer, Limited(150, 5, 0.05));
        host.Ask(Numbered(200, "first.example"));
        _mostOpen = 0;
        Assert.Equal([Right], host.Ask(Numbered(1000, "second.example")).Answers.Distinct());
        Assert.InRange(_mostOpen, 100, 135);
    }

    [Fact]
    public void A_search_domain_that_is_always_refused_is_asked_once_under_load()
    {
        using var host = new SimulatedHost(_world, $"{OneServer}search vpn.example b.example\noptions attempts:1\n", inquiry =>
            inquiry.Name.EndsWith(".vpn.example", StringComparison.Ordinal)
                ? Failing(inquiry, 2)
                : (Found(inquiry, Right), Seconds(0.1))
        );
        host.Ask("one", "two");
        Array.ForEach(Numbered(10, "busy.example."), name => _ = host.Resolver.ResolveAsync(name).AsTask());
        var before = host.Queries.Count;
        var (answers, seconds) = host.Ask("three");
        Assert.Equal([Right], answers);
        Assert.InRange(seconds, 0, 0.11);
        Assert.InRange(host.Queries.Count - before, 4, 24);
    }

    [Theory]
    [InlineData(20)]
    [InlineData(44)]
    [InlineData(80)]
    [InlineData(200)]
    public void A_burst_loses_no_name_if_its_tail_also_overflows_the_socket_of_the_server(int dropped)
    {
        const int Queries = 600;
        var serve = Limited(room: 20, code: 5, delay: 0.05);
        var count = 0;
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
        {
            count += inquiry.Name == "warm.example" ? 0 : 1;
            return count > Queries - dropped && count <= Queries ? Failing(inquiry, Dropped) : serve(inquiry);
        });
        host.Ask("warm.example");
        Assert.Equal([Right], host.Ask(Numbered(Queries / 2, "example")).Answers.Distinct());

        // A window that keeps overshooting adds hundreds more.
        Assert.InRange(count, Queries, 3.2 * Queries);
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
    public void The_full_rate_comes_back_within_a_burst_when_the_server_has_room_again()
    {
        var serve = Limited(10, 5, 0.1);
        using var host = new SimulatedHost(_world, OneServer, inquiry => serve(inquiry));
        host.Ask(Numbered(100, "tight.example"));
        serve = Limited(int.MaxValue, 5, 0.1);
        _world.RunFor(Seconds(6));
        Assert.InRange(host.Ask(Numbered(500, "wide.example")).Seconds, 0, 1.5);
        Assert.InRange(host.Ask(Numbered(200, "wider.example")).Seconds, 0, 0.11);
    }

    [Fact]
    public void The_window_grows_when_the_server_gains_room_during_a_burst()
    {
        var serve = Limited(2, 5, 0.1);
        using var host = new SimulatedHost(_world, OneServer, inquiry => serve(inquiry));
        _world.After(Seconds(0.5), () => serve = Limited(150, 5, 0.1));
        var (answers, seconds) = host.Ask(Numbered(300, "example"));
        Assert.Equal([Right], answers.Distinct());
        Assert.InRange(seconds, 0, 6);
    }

    // The RTO is still that of the cache hits, so every query that the server accepts is taken for lost.
    [Theory]
    [MemberData(nameof(SlowDowns))]
    public void A_burst_of_slow_names_after_quick_ones_loses_no_name(int room, double delay)
    {
        var serve = Limited(room, 5, 0.001);
        using var host = new SimulatedHost(_world, OneServer, inquiry => serve(inquiry));
        host.Ask("warm.example");
        serve = Limited(room, 5, delay);
        Assert.Equal(100, host.Ask(Numbered(100, "example")).Answers.Count(answer => answer == Right));
    }

    [Fact]
    public void Queries_whose_callers_have_cancelled_still_count_as_filling_the_server()
    {
        using var host = new SimulatedHost(_world, OneServer, Limited(20, 5, 0.3));
        using var leaving = new CancellationTokenSource(Seconds(0.01), _world);
        Array.ForEach(Numbered(10, "left.example"), name => _ = host.Resolver.ResolveAsync(name, leaving.Token).AsTask());
        _world.RunFor(Seconds(0.02));
        Assert.Equal([Right], host.Ask(Numbered(100, "example")).Answers.Distinct());
    }

    // A server with no limit at all, which only seems full: broken names fail in runs, while it is at work on sound ones.
    [Fact]
    public void Broken_names_under_a_steady_load_fail_within_two_seconds()
    {
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
            inquiry.Name.Contains("broken") ? Failing(inquiry, 2) : (Found(inquiry, Right), Seconds(0.15))
        );
        foreach (var (index, name) in Numbered(2000, "example.").Index())
        {
            var names = index % 50 == 25 ? Numbered(2, $"broken.{name}") : [];
            _world.InProcess(Seconds(index / 100.0), () =>
                Array.ForEach([name, .. names], each => host.Resolver.ResolveAsync(each).AsTask())
            );
        }

        _world.RunFor(Seconds(1.005));
        Assert.InRange(host.Ask("broken.example.").Seconds, 0, 2.1);
    }

    [Fact]
    public void The_window_recovers_by_slow_start_from_a_few_broken_names_in_a_burst()
    {
        var serve = Limited(150, 5, 0.1);
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
            inquiry.Name.Contains("broken") ? Failing(inquiry, 2) : serve(inquiry)
        );
        string[] names = [.. Enumerable.Range(1, 1000).Select(i => i % 50 == 0 ? $"n{i}.broken." : $"n{i}.example.")];
        var (answers, seconds) = host.Ask(names);
        Assert.Equal(980, answers.Count(answer => answer == Right));
        Assert.InRange(seconds, 0, 4);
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
    public void A_true_refusal_among_silent_names_reaches_the_next_server_within_two_seconds()
    {
        using var host = new SimulatedHost(_world, $"{OneServer}nameserver 10.0.0.2\n", inquiry =>
            $"{inquiry.Server}" == "10.0.0.2"
                ? (Found(inquiry, Right), default)
                : Failing(inquiry, inquiry.Name.Contains("silent") ? Dropped : 5)
        );
        Array.ForEach(Numbered(50, "silent.example"), name => _ = host.Resolver.ResolveAsync(name).AsTask());
        var (answers, seconds) = host.Ask("db.other.example");
        Assert.Equal(Right, answers[0]);
        Assert.InRange(seconds, 0, 2.01);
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
