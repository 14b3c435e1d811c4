namespace Hostwalk.Tests.Resolving;

public sealed class CacheKeyTests : IDisposable
{
    private readonly TestHost _host = new TestHost("nameserver 127.0.0.2\nsearch example\n").With("*.example", "198.51.100.1");

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task Spellings_share_one_lookup_and_each_gets_its_own_back()
    {
        var (release, resolver) = (_host.Hold(), _host.Resolver());
        var together = Task.WhenAll(resolver.ResolveAsync("DB").AsTask(), resolver.ResolveAsync("db").AsTask());
        release();
        Resolution[] all = [.. await together, await resolver.ResolveAsync("Db"), resolver.Resolve("dB")];
        Assert.Equal(
            ["DB DB.example", "db db.example", "Db Db.example", "dB dB.example"],
            all.Select(one => $"{one.Name} {one.CanonicalName}")
        );
        Assert.Equal(2, _host.Queries);
        Assert.Same(all[2], await resolver.ResolveAsync("Db"));
    }

    [Theory]
    [InlineData("Db", "db")]
    [InlineData("db", "Db")]
    public async Task Under_musl_the_case_of_a_hosts_line_still_counts(string listed, string other)
    {
        _host.Write("hosts", $"192.0.2.9 {listed}\n");
        foreach (
            var order in (string[][])
                [
                    [listed, other],
                    [other, listed],
                ]
        )
        {
            var resolver = _host.Resolver(options => options.Profile = ResolverProfile.Musl);
            await resolver.AskAsync(order[0]);
            await resolver.AskAsync(order[1]);
            Assert.Equal(("192.0.2.9", "198.51.100.1"), (await resolver.AskAsync(listed), await resolver.AskAsync(other)));
        }
    }

    [Fact]
    public async Task Text_too_long_for_a_name_is_not_kept()
    {
        var resolver = _host.Resolver();
        Assert.Equal("InvalidName", await resolver.AskAsync(new string('A', 100_000)));
        Assert.Equal(0, resolver.State.Lookups.Cache.Count);
    }

    [Fact]
    public async Task An_address_as_a_name_and_its_reverse_lookup_are_kept_apart()
    {
        var resolver = _host.Resolver();
        Assert.Equal("127.0.0.1", (await resolver.ResolveAsync("127.0.0.1")).CanonicalName);
        Assert.Equal("localhost", (await resolver.ReverseAsync("127.0.0.1")).CanonicalName);
    }
}
