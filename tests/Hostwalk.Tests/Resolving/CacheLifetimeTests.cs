using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Resolving;

public class CacheLifetimeTests
{
    private const string Right = "198.51.100.1";
    private const string OneServer = "nameserver 10.0.0.1\n";

    private readonly World _world = new(1);

    [Theory]
    [InlineData(8, 0)]
    [InlineData(8, 2.1)]
    [InlineData(30, 27.5)]
    [InlineData(3, 0.5)]
    public void One_expiry_behind_a_caching_server_costs_few_queries_and_waits(int timeToLive, double age)
    {
        var fetchedAt = -age;
        using var host = new SimulatedHost(
            _world,
            OneServer,
            inquiry =>
            {
                fetchedAt = _world.Now.TotalSeconds - fetchedAt >= timeToLive ? _world.Now.TotalSeconds : fetchedAt;
                return (Found(inquiry, Right, (int)(fetchedAt + timeToLive - _world.Now.TotalSeconds)), Seconds(0.02));
            }
        );
        host.Ask("db.example");
        var waits = 0;
        while (_world.Now.TotalSeconds < timeToLive - age + 1.2)
        {
            waits += host.Ask("db.example").Seconds > 0 ? 1 : 0;
            _world.RunFor(Seconds(0.01));
        }

        Assert.InRange(waits, 0, 2);
        Assert.InRange(host.Queries.Count(inquiry => inquiry.Type == "A") - 1, 1, 4);
    }

    [Fact]
    public void A_lowered_TTL_is_obeyed()
    {
        var (address, timeToLive) = (Right, 100);
        using var host = new SimulatedHost(_world, OneServer, inquiry => (Found(inquiry, address, timeToLive), default));
        host.Ask("db.example");
        timeToLive = 2;
        _world.RunFor(Seconds(80));
        host.Ask("db.example");
        _world.RunFor(Seconds(2.1));
        address = "198.51.100.2";
        Assert.Equal([address], host.Ask("db.example").Answers);
    }

    [Fact]
    public void No_answer_outlives_MaxTimeToLive()
    {
        var address = Right;
        using var host = new SimulatedHost(
            _world,
            OneServer,
            inquiry => (Found(inquiry, address), default),
            options => options.MaxTimeToLive = Seconds(10)
        );
        host.Ask("db.example");
        address = "198.51.100.2";
        _world.RunFor(Seconds(7));
        Assert.Equal([Right], host.Ask("db.example").Answers);
        _world.RunFor(Seconds(3));
        Assert.Equal([address], host.Ask("db.example").Answers);
    }

    [Fact]
    public void Half_an_answer_leaves_the_whole_one_to_stand_in()
    {
        string[] failing = [];
        using var host = new SimulatedHost(
            _world,
            OneServer,
            inquiry =>
                failing.Contains(inquiry.Type)
                    ? (Coded(inquiry, 2), default)
                    : (inquiry.Reply(Records.Address(null, inquiry.Type == "A" ? Right : "2001:db8::1", 1)), default),
            options => options.ServeStaleFor = Seconds(300)
        );
        var whole = host.Ask("db.example").Answers;
        _world.RunFor(Seconds(2));
        failing = ["A"];
        Assert.Equal(["2001:db8::1"], host.Ask("db.example").Answers);
        failing = ["A", "AAAA"];
        Assert.Equal(whole, host.Ask("db.example").Answers);
    }
}
