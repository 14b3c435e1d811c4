namespace Hostwalk.Tests.Resolving;

public sealed class AddressFilterTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("db.example", "127.0.0.1").With("monet", "198.51.100.1");
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);

    public AddressFilterTests()
    {
        _host.Write("hosts", "127.0.0.1 listed\n");
        _listener.Start();
    }

    private int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    public void Dispose()
    {
        _listener.Dispose();
        _host.Dispose();
    }

    [Theory]
    [InlineData("db.example")]
    [InlineData("listed")]
    [InlineData("entry")]
    [InlineData("localhost")]
    [InlineData("api.localhost")]
    [InlineData("127.0.0.1")]
    [InlineData("127.1")]
    [InlineData("::ffff:127.0.0.1")]
    public async Task No_address_gets_past_a_filter_that_bars_it(string name)
    {
        Assert.Equal("127.0.0.1", await Resolver(null).ReachAsync(name, Port));
        _listener.AcceptSocket().Dispose();

        var resolver = Resolver((_, address) => !IPAddress.IsLoopback(address));
        Assert.Empty((await resolver.ResolveAsync(name)).Addresses);
        Assert.Empty((await resolver.ResolveRecordsAsync(name, DnsRecordType.A)).Records);
        Assert.Throws<SocketException>(() => resolver.GetHostAddresses(name));
        await Assert.ThrowsAsync<SocketException>(() => resolver.GetHostAddressesAsync(name));
        var entry = resolver.GetHostEntryAsync(name);
        Assert.True(await Record.ExceptionAsync(() => entry) is SocketException || (await entry).AddressList is []);
        await Assert.ThrowsAsync<SocketException>(() => resolver.ConnectAsync(name, Port));
        Assert.False(_listener.Pending());
    }

    [Fact]
    public async Task A_policy_may_block_and_look_a_name_up_while_other_callers_go_on()
    {
        using var others = new ManualResetEventSlim();
        HostResolver resolver = null;
        resolver = Resolver((name, _) => name != "db.example" || (others.Wait(Patience) && resolver.Resolve("monet.").HasAnswer));
        var release = _host.Hold();
        var slow = resolver.AskAsync("db.example");
        await UntilAsync(() => _host.Queries == 2);
        release();
        Assert.Equal("198.51.100.1", await resolver.AskAsync("monet").WaitAsync(Patience));
        Assert.False(slow.IsCompleted);
        others.Set();
        Assert.Equal("127.0.0.1", await slow.WaitAsync(Patience));
    }

    [Fact]
    public async Task An_early_address_is_filtered_too()
    {
        _host.Time = TimeProvider.System;
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions attempts:1 timeout:1\n");
        _host.Zone["db.example"] = _host.Zone["db.example"] with { FaultAaaa = "drop" };
        Assert.Equal("AccessDenied", await Resolver((_, _) => false).ReachAsync("db.example", Port));
        Assert.False(_listener.Pending());
    }

    [Fact]
    public void The_addresses_that_are_added_for_the_own_name_are_filtered_too() =>
        Assert.Equal(
            [IPAddress.Parse("198.51.100.1")],
            Resolver((_, address) => $"{address}" == "198.51.100.1").GetHostAddresses("monet")
        );

    [Theory]
    [InlineData("DB.example", "db.example")]
    [InlineData("db.example.", "db.example")]
    [InlineData("Bücher.example", "xn--bcher-kva.example")]
    public async Task Every_spelling_of_a_name_gets_one_verdict(string spelling, string barred)
    {
        _host.With(barred, "127.0.0.1");
        var resolver = Resolver((name, _) => name != barred);
        Assert.Equal("NoData", await resolver.AskAsync(spelling));
        Assert.Equal("NoData", await resolver.AskAsync(barred));
    }

    [Fact]
    public async Task A_filter_that_throws_bars_the_address() =>
        Assert.Empty((await Resolver((_, _) => throw new PlantedException("No policy.")).ResolveAsync("db.example")).Addresses);

    private HostResolver Resolver(Func<string, IPAddress, bool> allows) =>
        _host.Resolver(options => (options.AllowAddress, options.HostEntries) = (allows, ["127.0.0.1 entry"]));
}
