namespace Hostwalk.Platform;

internal static class Clocks
{
    /// <summary>The timestamp that lies <paramref name="span"/> after <paramref name="timestamp"/>.</summary>
    public static long Add(this TimeProvider time, long timestamp, TimeSpan span) =>
        timestamp + (long)(span.TotalSeconds * time.TimestampFrequency);

    /// <summary>A stopped timer that outlives its first user, and so must not keep that user's async-local state alive.</summary>
    public static ITimer CreateDetachedTimer(this TimeProvider time, TimerCallback callback, object? state)
    {
        using var flow = ExecutionContext.SuppressFlow();
        return time.CreateTimer(callback, state, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }

    public static void FireIn(this ITimer timer, TimeSpan delay) => timer.Change(delay, Timeout.InfiniteTimeSpan);

    public static TimeSpan Min(TimeSpan left, TimeSpan right) => left < right ? left : right;
}
