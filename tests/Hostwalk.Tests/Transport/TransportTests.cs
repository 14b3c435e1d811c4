using static System.Net.Sockets.AddressFamily;

namespace Hostwalk.Tests.Transport;

public sealed class TransportTests : IDisposable
{
    private const string Both = "2001:db8:1::1 198.51.100.1";

    private readonly TestHost _host = new TestHost("nameserver 127.0.0.2\nnameserver 127.0.0.3\noptions attempts:1\n").With(
        "*.example",
        Both.Split(' ')
    );

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task A_slow_first_server_keeps_its_turn()
    {
        var resolver = _host.Resolver();
        for (var i = 0; i < 4; i++)
        {
            var release = _host.Hold();
            var answer = resolver.AskAsync($"h{i}.example");
            _host.Clock.Advance(Seconds(4));
            release();
            Assert.Equal(Both, await answer);
        }

        Assert.Equal(0, QueriesTo("127.0.0.3"));
    }

    [Fact]
    public async Task Rotate_spreads_the_lookups()
    {
        _host.Variables["RES_OPTIONS"] = "rotate";
        var resolver = _host.Resolver();
        await Task.WhenAll(Enumerable.Range(0, 10).Select(i => resolver.AskAsync($"h{i}.example", InterNetwork)));
        Assert.Equal((5, 5), (QueriesTo("127.0.0.2"), QueriesTo("127.0.0.3")));
    }

    [Fact]
    public async Task A_port_carries_32_queries_at_most_each_with_an_ID_of_its_own()
    {
        var release = _host.Hold();
        var resolver = _host.Resolver();
        var answers = Enumerable.Range(0, 80).Select(i => resolver.AskAsync($"h{i}.example")).ToArray();
        await UntilAsync(() => _host.Queries == 160);
        release();
        Assert.All(await Task.WhenAll(answers), answer => Assert.Equal(Both, answer));
        Assert.All(
            _host.Servers.Log.GroupBy(inquiry => $"{inquiry.Client}"),
            port => Assert.InRange(port.Count(), 1, Math.Min(32, port.DistinctBy(each => each.Id).Count()))
        );
        Assert.InRange(_host.Servers.Log.Count(inquiry => inquiry.Id >= 0x8000), 40, 120);
    }

    [Fact]
    public async Task A_port_takes_queries_for_a_second_and_is_then_closed()
    {
        var resolver = _host.Resolver();
        await resolver.AskAsync("a.example");
        await resolver.AskAsync("b.example");
        Assert.Single(_host.Network.Sockets);
        _host.Clock.Advance(Seconds(1));
        await UntilAsync(() => _host.Network.OpenSockets == 0);
        await resolver.AskAsync("c.example");
        Assert.Equal(2, _host.Network.Sockets.Count);
    }

    [Fact]
    public async Task Disposal_ends_the_lookups_in_flight_and_closes_every_socket()
    {
        _host.Hold();
        var resolver = _host.Resolver();
        using var never = new CancellationTokenSource();
        var answers = Enumerable
            .Range(0, 100)
            .Select(i => resolver.AskAsync($"h{i}.example", default, i % 2 == 0 ? never.Token : default))
            .ToArray();
        resolver.Dispose();
        Assert.All(await Task.WhenAll(answers), answer => Assert.Equal("Failed", answer));
        await UntilAsync(() => _host.Network.OpenSockets == 0);
        await Assert.ThrowsAsync<ObjectDisposedException>(() => resolver.AskAsync("db"));
    }

    private int QueriesTo(string server) => _host.Servers.Log.Count(inquiry => $"{inquiry.Server}" == server);
}
