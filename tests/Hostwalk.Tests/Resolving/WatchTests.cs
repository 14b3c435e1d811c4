using System.Collections.Immutable;
using Hostwalk.Resolving;

namespace Hostwalk.Tests.Resolving;

public sealed class WatchTests : IDisposable
{
    private const string Name = "db.example";

    private readonly TestHost _host = new TestHost().With(Name, "198.51.100.1", "198.51.100.2");
    private readonly HostResolver _resolver;
    private readonly Spy _time;
    private int _rounds;

    public WatchTests()
    {
        _time = new(_host.Clock);
        _resolver = _host.Resolver(options => options.TimeProvider = _time);
    }

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task Only_a_change_of_the_set_is_told()
    {
        await using var watch = _resolver.WatchAsync(Name).GetAsyncEnumerator();
        Assert.Equal("198.51.100.1 198.51.100.2", await NextAsync(watch));
        var next = NextAsync(watch);
        _host.Zone[Name] = ZoneEntry.Of("198.51.100.2", "198.51.100.1") with { TimeToLive = 60 };
        Assert.Equal(300, await UntilAskedAsync());
        _host.With(Name, "198.51.100.3");
        Assert.Equal(60, await UntilAskedAsync());
        Assert.Equal("198.51.100.3", await next);
        _host.Zone.Clear();
        await UntilAskedAsync();
        Assert.Equal("NotFound", await NextAsync(watch));
    }

    [Fact]
    public async Task An_outage_is_no_change_even_where_the_profile_calls_it_no_such_name()
    {
        await using var watch = _resolver.WatchAsync(Name).GetAsyncEnumerator();
        await NextAsync(watch);
        var next = NextAsync(watch);
        foreach (var fault in (string[])["servfail", "formerr", "refused"])
        {
            _host.Faults["127.0.0.2"] = fault;
            await UntilAskedAsync();
        }

        _host.Faults.Clear();
        _host.With(Name, "198.51.100.3");
        await UntilAskedAsync();
        Assert.Equal("198.51.100.3", await next);
    }

    [Fact]
    public async Task An_outage_at_the_start_is_told_as_one()
    {
        _host.Faults["127.0.0.2"] = "formerr";
        await using var watch = _resolver.WatchAsync("missing.example").GetAsyncEnumerator();
        Assert.Equal("TryAgain", await NextAsync(watch));
        _host.Faults.Clear();
        await UntilAskedAsync();
        Assert.Equal("NotFound", await NextAsync(watch));
    }

    [Fact]
    public async Task It_backs_off_keeps_a_floor_and_doubts_half_an_answer()
    {
        _host.With(Name, "198.51.100.1", "2001:db8::7");
        var whole = await _resolver.ResolveAsync(Name);
        _host.Zone[Name] = _host.Zone[Name] with { FaultAaaa = "servfail" };
        _resolver.ForgetAll();
        var half = await _resolver.ResolveAsync(Name);
        _host.Faults["127.0.0.2"] = "servfail";
        var outage = await _resolver.ResolveAsync(Name);

        var start = default(WatchState).After(whole);
        WatchState After(Resolution found, int times) =>
            Enumerable.Repeat(found, times).Aggregate(start, (state, each) => state.After(each));
        Assert.Equal(Seconds(1), start.Wait(TimeSpan.Zero, 0));
        Assert.Equal(
            [1, 2, 4, 8, 16, 16],
            Enumerable.Range(1, 6).Select(times => After(outage, times).Wait(Seconds(300), 0).TotalSeconds)
        );
        Assert.Same(whole, After(outage, 100).Published);
        Assert.Equal([whole, half], [After(half, 3).Published, After(half, 4).Published]);
    }

    [Theory]
    [InlineData("refused", "db.a.test", "NotFound")]
    [InlineData("servfail", "db.a.test", "NotFound")]
    [InlineData("refused", Name, "Found")]
    [InlineData("servfail", Name, "Found")]
    public async Task A_failure_hides_a_deletion_only_at_the_candidate_that_had_the_name(
        string fault,
        string failing,
        string status
    )
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.2\nsearch example a.test\noptions attempts:1\n");
        _host.With("real.example", "198.51.100.9").Zone[Name] = new() { Cname = "real.example" };
        var resolver = _host.Resolver(options => options.CacheSize = 0);
        var start = default(WatchState).After(await resolver.ResolveAsync("db"));
        _host.Zone.Clear();
        _host.Zone[failing] = new() { Fault = fault };
        var gone = await resolver.ResolveAsync("db");

        string After(int times) =>
            $"{Enumerable.Repeat(gone, times).Aggregate(start, (state, each) => state.After(each)).Published.Status}";
        Assert.Equal(["Found", status, status], [After(3), After(4), After(20)]);
    }

    [Fact]
    public async Task A_reload_is_seen()
    {
        await using var watch = _resolver.WatchAsync(Name).GetAsyncEnumerator();
        await NextAsync(watch);
        _host.Write("hosts", $"192.0.2.9 {Name}\n");
        await UntilAskedAsync(isWoken: true);
        Assert.Equal("192.0.2.9", await NextAsync(watch));
    }

    [Fact]
    public async Task Watchers_share_their_queries_which_stop_with_the_last()
    {
        var watches = Enumerable
            .Range(0, 20)
            .Select(i => _resolver.WatchAsync(i < 10 ? Name : "DB.example").GetAsyncEnumerator())
            .ToArray();
        await Task.WhenAll(watches.Select(NextAsync));
        Assert.Equal("DB.example", watches[^1].Current.Name);
        await UntilAskedAsync();
        Assert.Equal(4, _host.Queries);
        await Task.WhenAll(watches.Select(watch => watch.DisposeAsync().AsTask()));
        _host.Clock.Advance(Seconds(10_000));
        await _resolver.ResolveAsync("other.example");
        Assert.Equal((0, 4), (_resolver.State.Watches.Count, _host.Servers.Log.Count(query => query.Name == Name)));
    }

    [Fact]
    public async Task A_slow_reader_gets_the_latest_and_disposal_ends_it()
    {
        await using var slow = _resolver.WatchAsync(Name).GetAsyncEnumerator();
        await using var quick = _resolver.WatchAsync(Name).GetAsyncEnumerator();
        await Task.WhenAll(NextAsync(slow), NextAsync(quick));
        foreach (var address in (string[])["198.51.100.3", "198.51.100.4", "198.51.100.5"])
        {
            _host.With(Name, address);
            _resolver.Recheck(Name);
            await UntilAskedAsync(isWoken: true);
            Assert.Equal(address, await NextAsync(quick));
        }

        Assert.Equal("198.51.100.5", await NextAsync(slow));
        _resolver.Dispose();
        Assert.False(await slow.MoveNextAsync().AsTask().WaitAsync(Patience));
    }

    [Fact]
    public async Task Services_are_watched_too()
    {
        _host.Zone["_a._tcp"] = new() { Others = [(33, Records.Srv(1, 1, 80, "one.example"))] };
        await using var watch = _resolver.WatchSrvAsync("_a._tcp").GetAsyncEnumerator();
        await watch.MoveNextAsync();
        _host.Zone["_a._tcp"] = new()
        {
            Others = [(33, Records.Srv(1, 1, 80, "ONE.example")), (33, Records.Srv(1, 1, 80, "<b>"))],
        };
        await UntilAskedAsync();
        _host.Zone["_a._tcp"] = new() { Others = [(33, Records.Srv(1, 1, 81, "one.example"))] };
        await UntilAskedAsync();
        await watch.MoveNextAsync().AsTask().WaitAsync(Patience);
        Assert.Equal(81, Assert.Single(watch.Current.Records).Port);
    }

    [Fact]
    public async Task A_watch_outlasts_an_exception_in_its_lookup()
    {
        await using var watch = _resolver.WatchAsync(Name).GetAsyncEnumerator();
        await NextAsync(watch);
        _host.With(Name, "198.51.100.3", "198.51.100.4");
        _host.Network.SourceFault = new PlantedException("A fault in sorting.");
        await UntilAskedAsync();
        _host.Network.SourceFault = null;
        await UntilAskedAsync();
        Assert.Equal("198.51.100.3 198.51.100.4", await NextAsync(watch));
    }

    [Fact]
    public async Task A_watch_asks_anew_once_the_machine_has_slept()
    {
        await using var watch = _resolver.WatchAsync(Name).GetAsyncEnumerator();
        await NextAsync(watch);
        _host.With(Name, "198.51.100.3");
        _time.Slept = TimeSpan.FromHours(1);
        await UntilAskedAsync(isWoken: true);
        Assert.Equal("198.51.100.3", await NextAsync(watch));
    }

    private static async Task<string> NextAsync(IAsyncEnumerator<Resolution> watch)
    {
        Assert.True(await watch.MoveNextAsync().AsTask().WaitAsync(Patience));
        return watch.Current.Text();
    }

    /// <summary>Moves the clock to the watch's next look-up and waits for its end. Says by how many seconds.</summary>
    private async Task<double> UntilAskedAsync(bool isWoken = false)
    {
        await UntilAsync(() => _time.Waits.Count > _rounds);
        var wait = isWoken ? WatchState.Floor : _time.Waits[_rounds];
        _rounds++;
        _host.Clock.Advance(wait);
        await UntilAsync(() => _time.Waits.Count > _rounds);
        return Math.Round(wait.TotalSeconds);
    }

    /// <summary>The test's clock, which notes how long a watch means to wait after each look-up.</summary>
    private sealed class Spy(TimeProvider clock) : TimeProvider
    {
        private ImmutableList<TimeSpan> _delays = [];

        // A watch sets the floor, and then the wait.
        public List<TimeSpan> Waits => [.. _delays.Where((_, index) => index % 2 == 1)];

        public TimeSpan Slept { get; set; }

        public override long TimestampFrequency => clock.TimestampFrequency;

        public override long GetTimestamp() => clock.GetTimestamp();

        public override DateTimeOffset GetUtcNow() => clock.GetUtcNow() + Slept;

        public override ITimer CreateTimer(TimerCallback callback, object state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = clock.CreateTimer(callback, state, dueTime, period);
            ImmutableInterlocked.Update(ref _delays, delays => state is Task ? delays.Add(dueTime) : delays);
            return timer;
        }
    }
}
