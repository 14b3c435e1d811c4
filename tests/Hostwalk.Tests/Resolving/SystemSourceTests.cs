namespace Hostwalk.Tests.Resolving;

/// <summary>The path that is taken off Linux, through its seam.</summary>
public sealed class SystemSourceTests : IDisposable
{
    private readonly TestHost _host = new();
    private int _calls;

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task The_system_answers_off_the_pool_behind_the_cache_and_its_order_stands()
    {
        var isPooled = true;
        var resolver = Resolver(() =>
        {
            isPooled = Thread.CurrentThread.IsThreadPoolThread;
            return new() { HostName = "printer.local", AddressList = [IPAddress.Parse("10.0.0.5"), IPAddress.IPv6Loopback] };
        });
        Assert.All(await Task.WhenAll(Enumerable.Range(0, 50).Select(_ => resolver.AskAsync("printer"))), answer =>
            Assert.Equal("10.0.0.5 ::1", answer)
        );
        Assert.Equal((1, false, 0, "system"), (_calls, isPooled, _host.Queries, resolver.Configuration.Profile));
        _host.Clock.Advance(Seconds(5));
        await resolver.AskAsync("printer");
        Assert.Equal(2, _calls);
    }

    [Theory]
    [InlineData("", "198.51.100.1 198.51.100.2", 2)]
    [InlineData("", "127.0.0.1 198.51.100.2", 1)]
    [InlineData("198.51.100.1 db\n198.51.100.2 db\n", "198.51.100.1 198.51.100.2", 1)]
    public void Addresses_take_turns_if_they_rank_alike_and_are_not_listed(string hosts, string addresses, int firsts)
    {
        _host.Write("hosts", hosts);
        var resolver = Resolver(() => new() { HostName = "db", AddressList = [.. addresses.Split(' ').Select(IPAddress.Parse)] });
        Assert.Equal(firsts, Enumerable.Range(0, 4).Select(_ => resolver.GetHostAddresses("db")[0]).Distinct().Count());
    }

    [Theory]
    [InlineData(SocketError.HostNotFound, "NotFound", 1)]
    [InlineData(SocketError.NoData, "NoData", 1)]
    [InlineData(SocketError.TryAgain, "TryAgain", 2)]
    [InlineData(SocketError.NoRecovery, "Failed", 2)]
    public async Task Its_errors_become_statuses_and_only_facts_are_kept(SocketError error, string status, int calls)
    {
        var resolver = Resolver(() => throw new SocketException((int)error));
        Assert.Equal((status, status, calls), (await resolver.AskAsync("db"), await resolver.AskAsync("db"), _calls));
    }

    private HostResolver Resolver(Func<IPHostEntry> answer)
    {
        _host.Machine = _host.Machine with { SystemResolver = (_, _) => Interlocked.Increment(ref _calls) > 0 ? answer() : null };
        return _host.Resolver();
    }
}
