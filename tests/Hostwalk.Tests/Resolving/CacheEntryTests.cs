using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Tests.Resolving;

public sealed class CacheEntryTests
{
    [Theory]
    [InlineData(0.0, 0, 0, true)]
    [InlineData(0.0, 7.4, 0, true)]
    [InlineData(0.9, 7.4, 0, true)]
    [InlineData(0.0, 7.5, 0, false)]
    [InlineData(0.0, 1, 6, true)]
    [InlineData(0.0, 1, 7.5, false)]
    [InlineData(0.6, 1, 7.5, false)]
    [InlineData(0.0, 1, 3600, false)]
    [InlineData(0.0, 7.5, -3600, false)]
    public void A_hit_is_quick_until_the_refresh_and_sleep_counts_to_within_a_second(
        double storedAtWallSecond,
        double awake,
        double asleep,
        bool isFresh
    )
    {
        var time = new TwoClocks { Wall = Seconds(storedAtWallSecond) };
        var clock = new Clock(time);
        var resolution = new Resolution(new("db", ResolutionStatus.NotFound, time));
        var lifetime = new CacheLifetime(KeepUntil: Seconds(10), RefreshAt: Seconds(7.5), ServeStaleUntil: Seconds(10));
        var entry = new CacheEntry(Request.ForAddresses("db", default), resolution, lifetime, clock, clock.Now, null);

        time.Monotonic += Seconds(awake);
        time.Wall += Seconds(awake + asleep);

        Assert.Equal(isFresh, entry.IsFreshByCoarseClock(clock));
    }

    [Fact]
    public void The_coarse_wall_clock_of_the_system_tells_the_time_of_day()
    {
        var before = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        var read = new Clock(TimeProvider.System).CoarseWallSeconds;
        Assert.InRange(read, before - 1, DateTimeOffset.UtcNow.ToUnixTimeSeconds());
    }

    private sealed class TwoClocks : TimeProvider
    {
        public TimeSpan Monotonic { get; set; }

        public TimeSpan Wall { get; set; }

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => Monotonic.Ticks;

        public override DateTimeOffset GetUtcNow() => DateTimeOffset.UnixEpoch.AddYears(50) + Wall;
    }
}
