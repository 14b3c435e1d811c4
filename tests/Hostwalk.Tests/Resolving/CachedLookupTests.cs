using static System.Net.Sockets.AddressFamily;

namespace Hostwalk.Tests.Resolving;

public sealed class CachedLookupTests : IDisposable
{
    private const string Name = "db.example";
    private const string Old = "198.51.100.1";
    private const string New = "198.51.100.2";

    private readonly TestHost _host = new TestHost().With(Name, Old);

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task An_answer_is_kept_for_the_lowest_TTL_on_its_chain()
    {
        _host.Zone["www.example"] = new() { Cname = Name, TimeToLive = 20 };
        var resolver = _host.Resolver();
        await resolver.AskAsync("www.example");
        _host.With(Name, New).Clock.Advance(Seconds(14));
        var kept = await resolver.ResolveAsync("www.example");
        Assert.Equal(
            (Old, Seconds(6), Name, "dns", 2),
            (kept.Text(), kept.TimeToLive, kept.CanonicalName, kept.Source, _host.Queries)
        );
        _host.Clock.Advance(Seconds(6));
        Assert.Equal(New, await resolver.AskAsync("www.example"));
    }

    [Theory]
    [InlineData(0, 100)]
    [InlineData(300, 0)]
    public async Task Nothing_is_kept_with_a_TTL_or_a_size_of_zero(int timeToLive, int size)
    {
        _host.Zone[Name] = ZoneEntry.Of(Old) with { TimeToLive = timeToLive };
        var resolver = _host.Resolver(options => options.CacheSize = size);
        await resolver.AskAsync(Name);
        _host.With(Name, New);
        Assert.Equal(New, await resolver.AskAsync(Name));
    }

    [Theory]
    [InlineData(300, 300, 1)]
    [InlineData(300, 0, 0)]
    [InlineData(0, 300, 0)]
    [InlineData(-1, -1, 0)]
    public async Task No_such_name_is_kept_as_its_SOA_says_and_a_second_at_most(int timeToLive, int minimum, int seconds)
    {
        _host.Servers.Respond = inquiry =>
            inquiry.Send(inquiry.Reply(Inquiry.Recursive | 3, [], minimum < 0 ? [] : [Records.Soa(timeToLive, minimum)]));
        var resolver = _host.Resolver();
        await resolver.AskAsync(Name);
        _host.Servers.Respond = _host.Script.Respond;
        _host.Clock.Advance(Seconds(seconds * 0.5));
        Assert.Equal(seconds > 0 ? "NotFound" : Old, await resolver.AskAsync(Name));
        _host.Clock.Advance(Seconds(seconds * 0.5));
        Assert.Equal(Old, await resolver.AskAsync(Name));
    }

    [Theory]
    [InlineData(ResolverProfile.Glibc, "TryAgain")]
    [InlineData(ResolverProfile.Go, "NotFound")]
    public async Task A_failure_is_never_kept_even_where_the_profile_calls_it_no_such_name(ResolverProfile profile, string status)
    {
        _host.Zone[Name] = new() { Fault = "servfail" };
        var resolver = _host.Resolver(options => (options.Profile, options.SearchDomains) = (profile, ["example"]));
        Assert.Equal(status, await resolver.AskAsync("db"));
        _host.With(Name, New);
        Assert.Equal(New, await resolver.AskAsync("db"));
    }

    [Fact]
    public async Task NXDOMAIN_for_AAAA_leaves_a_good_A_alone()
    {
        _host.Zone[Name] = ZoneEntry.Of(Old) with { FaultAaaa = "nxdomain" };
        var resolver = _host.Resolver();
        Assert.Equal(
            [Old, Old, "NotFound"],
            [
                await resolver.AskAsync(Name),
                await resolver.AskAsync(Name, InterNetwork),
                await resolver.AskAsync(Name, InterNetworkV6),
            ]
        );
        _host.Clock.Advance(Seconds(60));
        Assert.Equal([Old, Old], [await resolver.AskAsync(Name), await resolver.AskAsync(Name, InterNetwork)]);
        Assert.Equal(4, _host.Queries);
    }

    [Fact]
    public async Task A_name_in_use_is_refreshed_before_it_expires_and_never_waits()
    {
        var resolver = _host.Resolver();
        await resolver.AskAsync(Name);
        _host.With(Name, New).Clock.Advance(Seconds(290));
        await UntilAsync(() => Hit(resolver).Text() == New);
        _host.Clock.Advance(Seconds(20));
        Assert.Equal((New, 4), (Hit(resolver).Text(), _host.Queries));
    }

    [Theory]
    [InlineData(0, "TryAgain")]
    [InlineData(30, "TryAgain")]
    [InlineData(3600, Old)]
    public async Task An_expired_answer_is_served_in_an_outage_only_if_asked_for(int staleSeconds, string expected)
    {
        var resolver = _host.Resolver(options => options.ServeStaleFor = Seconds(staleSeconds));
        await resolver.AskAsync(Name);
        _host.Faults["127.0.0.2"] = "servfail";
        _host.Clock.Advance(Seconds(360));
        var during = await resolver.ResolveAsync(Name);
        Assert.Equal((expected, expected == Old), (during.Text(), during.IsStale));

        _host.Faults.Clear();
        _host.Zone.Clear();
        _host.Clock.Advance(Seconds(31));
        Assert.Equal("NotFound", await resolver.AskAsync(Name));
    }

    [Fact]
    public async Task A_failure_of_the_one_family_that_has_addresses_is_an_outage()
    {
        var resolver = _host.Resolver(options => options.ServeStaleFor = Seconds(3600));
        await resolver.AskAsync(Name);
        _host.Zone[Name] = new() { FaultA = "servfail" };
        _host.Clock.Advance(Seconds(360));
        Assert.Equal(Old, await resolver.AskAsync(Name));
    }

    [Fact]
    public async Task A_caller_who_blocks_does_not_hold_up_those_who_shared_its_exchange()
    {
        var (release, resolver) = (_host.Hold(), _host.Resolver());
        using var never = new CancellationTokenSource();
        using var all = new Barrier(3);
        async Task<bool> MeetAsync()
        {
            await resolver.ResolveAsync(Name, never.Token).ConfigureAwait(false);
            return all.SignalAndWait(Patience);
        }

        var meeting = Task.WhenAll(MeetAsync(), MeetAsync(), MeetAsync());
        release();
        Assert.All(await meeting, Assert.True);
    }

    [Fact]
    public async Task One_name_or_all_can_be_forgotten()
    {
        var resolver = _host.With("web.example", Old).Resolver();
        Task<string[]> AskAsync() => Task.WhenAll(resolver.AskAsync(Name), resolver.AskAsync("web.example"));
        await AskAsync();
        _host.With(Name, New).With("web.example", New);
        resolver.Forget("DB.example.");
        Assert.Equal([New, Old], await AskAsync());
        resolver.ForgetAll();
        Assert.Equal([New, New], await AskAsync());
    }

    [Fact]
    public async Task The_cache_keeps_to_its_size()
    {
        var resolver = _host.With("*.example", Old).Resolver(options => options.CacheSize = 20);
        for (var i = 0; i < 200; i++)
        {
            await resolver.AskAsync($"h{i}.example");
        }

        _host.Hold();
        Assert.InRange(Enumerable.Range(0, 200).Count(i => resolver.ResolveAsync($"h{i}.example").AsTask().IsCompleted), 1, 20);
    }

    [Fact]
    public async Task A_name_in_use_outlasts_a_flood_of_others()
    {
        var resolver = _host.With("*.example", Old).Resolver(options => options.CacheSize = 20);
        var first = await resolver.ResolveAsync(Name);
        for (var i = 0; i < 200; i++)
        {
            await resolver.AskAsync($"h{i}.example");
            Assert.Same(first, Hit(resolver));
        }
    }

    [Fact]
    public async Task On_the_real_clock_too_an_answer_expires_and_can_be_forgotten()
    {
        _host.Time = TimeProvider.System;
        _host.Zone[Name] = ZoneEntry.Of(Old) with { TimeToLive = 1 };
        var resolver = _host.Resolver();
        await resolver.AskAsync(Name);
        _host.With(Name, New);
        await Task.Delay(Seconds(1.1));
        Assert.Equal(New, await resolver.AskAsync(Name));
        _host.With(Name, Old);
        resolver.Forget(Name);
        Assert.Equal(Old, await resolver.AskAsync(Name));
    }

    [Fact]
    public async Task A_thousand_callers_of_one_name_send_one_A_and_one_AAAA_query()
    {
        var release = _host.Hold();
        var resolver = _host.Resolver(options => options.CacheSize = 0);
        var answers = new Task<string>[1000];
        Parallel.For(0, answers.Length, i => answers[i] = resolver.AskAsync(Name));
        release();
        Assert.All(await Task.WhenAll(answers), answer => Assert.Equal(Old, answer));
        Assert.Equal(["A", "AAAA"], _host.Servers.Log.Select(inquiry => inquiry.Type));
    }

    [Fact]
    public async Task A_caller_who_cancels_leaves_at_once_and_the_others_get_their_answer()
    {
        var release = _host.Hold();
        var resolver = _host.Resolver();
        using var leaving = new CancellationTokenSource();
        var (first, second) = (resolver.AskAsync(Name, default, leaving.Token), resolver.AskAsync(Name));
        await leaving.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => first);
        release();
        Assert.Equal((Old, 2), (await second, _host.Queries));
    }

    [Fact]
    public async Task When_every_caller_has_gone_the_exchange_stops()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions use-vc\n");
        _host.Hold();
        var resolver = _host.Resolver();
        using var leaving = new CancellationTokenSource();
        var callers = Task.WhenAll(
            resolver.AskAsync(Name, default, leaving.Token),
            resolver.AskAsync(Name, default, leaving.Token)
        );
        await UntilAsync(() => _host.Queries == 2);
        await leaving.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => callers);
        await UntilAsync(() => _host.Network.OpenSockets == 0);
    }

    private static Resolution Hit(HostResolver resolver) => AtOnce(resolver.ResolveAsync(Name));

    private static Resolution AtOnce(ValueTask<Resolution> task) =>
        task.IsCompleted ? task.Result : throw new InvalidOperationException("The caller had to wait.");


    [Theory]
    [InlineData(true, 4)]
    [InlineData(false, 2)]
    public void An_empty_family_with_a_TTL_of_0_is_not_kept_as_one_without_a_TTL_is(bool hasSoa, int queries)
    {
        using var host = new Simulation.SimulatedHost(new(1), "nameserver 10.0.0.1\n", inquiry =>
        {
            var empty = inquiry.Reply(Inquiry.Recursive, [], hasSoa ? [Records.Soa(timeToLive: 0)] : []);
            return (inquiry.Type == "A" ? inquiry.Reply(Records.Address(null, "192.0.2.7")) : empty, default);
        });
        host.Ask("db.example.");
        host.Ask("db.example.");
        Assert.Equal(queries, host.Queries.Count);
    }
}
