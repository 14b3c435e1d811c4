namespace Hostwalk.Tests.Clients;

/// <summary>Where connections go.</summary>
public sealed class DialerTests : IDisposable
{
    private const string Name = "db.example";

    private static readonly string[] Three = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];

    private readonly TestHost _host = new();

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData(ResolverProfile.Glibc)]
    [InlineData(ResolverProfile.Musl)]
    [InlineData(ResolverProfile.Go)]
    public async Task Connections_take_turns_among_equal_addresses(ResolverProfile profile)
    {
        _host.Network.Kind = "ipv4";
        using Backend first = new(Three[0]),
            second = new(Three[1], first.Port),
            third = new(Three[2], first.Port);
        var resolver = _host.With(Name, Three).Resolver(options => options.Profile = profile);
        var reached = new List<string>();
        for (var i = 0; i < 6; i++)
        {
            reached.Add(await resolver.ReachAsync(i % 2 == 0 ? Name : "DB.example", first.Port));
        }

        Assert.Equal([.. Three, .. Three], reached);
        Assert.Equal(string.Join(' ', Three), await resolver.AskAsync(Name));
    }

    [Fact]
    public void Each_family_takes_turns_within_its_rank()
    {
        var resolver = _host.With(Name, "2001:db8:1::1", "2001:db8:1::2", "2002::1", "198.51.100.1", "198.51.100.2").Resolver();
        Assert.Equal("2001:db8:1::1 2001:db8:1::2 198.51.100.1 198.51.100.2 2002::1", Listed(resolver, Name));
        Assert.Equal("2001:db8:1::2 2001:db8:1::1 198.51.100.2 198.51.100.1 2002::1", Listed(resolver, Name));
    }

    [Theory]
    [InlineData(Name, false)]
    [InlineData("listed", true)]
    public void Nothing_takes_turns_if_that_is_off_or_a_file_gave_the_order(string name, bool spreads)
    {
        _host.Write("hosts", "198.51.100.1 listed\n198.51.100.2 listed\n");
        _host.Write("host.conf", "multi on\n");
        var resolver = _host.With(Name, "198.51.100.1", "198.51.100.2").Resolver(options => options.SpreadConnections = spreads);
        Assert.Equal(["198.51.100.1 198.51.100.2"], new[] { Listed(resolver, name), Listed(resolver, name) }.Distinct());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_name_whose_cached_address_takes_no_connection_is_asked_anew(bool isSilent)
    {
        _host.Time = TimeProvider.System;
        using var successor = new Backend(Three[1]);
        using var gone = isSilent ? new Backend(Three[0], successor.Port, isDeaf: true) : null;
        var resolver = _host.With(Name, Three[0]).Resolver();
        await resolver.AskAsync(Name);
        _host.With(Name, Three[1]);
        Assert.Equal(Three[1], await resolver.ReachAsync(Name, successor.Port));
        Assert.Equal(Three[1], await resolver.AskAsync(Name));
    }

    [Fact]
    public async Task Half_an_answer_outdates_an_entry_only_with_a_new_address()
    {
        using var successor = new Backend(Three[1]);
        var resolver = _host.With(Name, Three[0], Three[2]).Resolver();
        await resolver.AskAsync(Name);
        _host.Zone[Name] = ZoneEntry.Of(Three[0]) with { FaultAaaa = "servfail" };
        Assert.Equal("ConnectionRefused", await resolver.ReachAsync(Name, successor.Port));
        Assert.Equal($"{Three[0]} {Three[2]}", await resolver.AskAsync(Name));

        _host.Clock.Advance(Seconds(1));
        _host.Zone[Name] = ZoneEntry.Of(Three[1]) with { FaultAaaa = "servfail" };
        Assert.Equal(Three[1], await resolver.ReachAsync(Name, successor.Port));
        Assert.Equal(Three[1], await resolver.ReachAsync(Name, successor.Port));
    }

    [Fact]
    public async Task A_cached_denial_holds_up_connections_for_a_second_at_most()
    {
        using var backend = new Backend(Three[0]);
        var resolver = _host.Resolver();
        for (var i = 0; i < 20; i++)
        {
            Assert.Equal("HostNotFound", await resolver.ReachAsync(Name, backend.Port));
        }

        Assert.Equal(4, _host.Queries);
        _host.With(Name, Three[0]).Clock.Advance(Seconds(1));
        Assert.Equal(Three[0], await resolver.ReachAsync(Name, backend.Port));
    }

    [Theory]
    [InlineData(false, "The system's resolver was asked")]
    [InlineData(true, "Ndots cannot be followed: the resolver was disposed")]
    public async Task A_request_that_disposal_cuts_short_falls_back_unless_an_option_changes_answers(bool hasOption, string words)
    {
        _host.Hold();
        var resolver = _host.Resolver(options => options.Ndots = hasOption ? 1 : null);
        using var http = new HttpClient(resolver.Configure(new() { UseProxy = false }));
        var getting = http.GetAsync(new Uri($"http://{Name}/"));
        await UntilAsync(() => _host.Queries > 0);
        resolver.Dispose();
        Assert.Contains(words, (await Assert.ThrowsAsync<HttpRequestException>(() => getting)).Message);
    }

    [Fact]
    public async Task The_name_is_asked_anew_when_the_caller_gives_up_first()
    {
        using var gone = new Backend(Three[0], isDeaf: true);
        var resolver = _host.With(Name, Three[0]).Resolver();
        await resolver.AskAsync(Name);
        _host.With(Name, Three[1]);
        using var leaving = new CancellationTokenSource();
        var connecting = resolver.ConnectAsync(Name, gone.Port, leaving.Token);
        await leaving.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => connecting);
        await UntilAsync(() => resolver.Resolve(Name).Text() == Three[1]);
    }

    [Fact]
    public async Task An_outage_has_the_name_asked_anew_once_a_second()
    {
        var resolver = _host.With(Name, Three[0]).Resolver();
        for (var second = 1; second <= 3; second++)
        {
            for (var i = 0; i < 20; i++)
            {
                Assert.Equal("ConnectionRefused", await resolver.ReachAsync(Name, NameServers.TakePort()));
            }

            Assert.Equal(2 * (1 + second), _host.Queries);
            _host.Clock.Advance(Seconds(1));
        }
    }

    [Theory]
    [InlineData(ResolverProfile.Glibc, false)]
    [InlineData(ResolverProfile.Glibc, true)]
    [InlineData(ResolverProfile.Musl, false)]
    [InlineData(ResolverProfile.Go, false)]
    public async Task A_connection_starts_with_the_family_that_has_answered(ResolverProfile profile, bool isParallel)
    {
        _host.Time = TimeProvider.System;
        _host.Write("resolv.conf", "nameserver 127.0.0.2\nsearch none.test example other.test\n");
        _host.Zone[Name] = ZoneEntry.Of(Three[0]) with { FaultAaaa = "drop" };
        _host.Zone["db.other.test"] = ZoneEntry.Of(Three[1]) with { FaultAaaa = "drop" };
        using var backend = new Backend(Three[0]);
        var resolver = _host.Resolver(options =>
            (options.Profile, options.ParallelSearch, options.Timeout) = (profile, isParallel, 10 * Patience)
        );
        Assert.Equal(Three[0], await resolver.ReachAsync("db", backend.Port));
        Assert.Equal(Three[0], await resolver.ReachAsync("db", backend.Port));
    }

    [Fact]
    public async Task The_slower_family_joins_the_race()
    {
        _host.Time = TimeProvider.System;
        using var backend = new Backend(Three[0]);
        _host.Zone[Name] = ZoneEntry.Of(Three[0], "::1") with { FaultA = "drop" };
        var reaching = _host.Resolver(options => options.Timeout = Patience).ReachAsync(Name, backend.Port);
        await UntilAsync(() => _host.Network.Sockets.Count > 1 && _host.Queries > 2);
        _host.With(Name, Three[0], "::1");
        Assert.Equal(Three[0], await reaching);
    }

    private static string Listed(HostResolver resolver, string name) =>
        string.Join(' ', resolver.GetHostAddresses(name).AsEnumerable());
}
