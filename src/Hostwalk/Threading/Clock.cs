namespace Hostwalk.Threading;

/// <summary>A resolver's time. A moment is the span since the clock was made, so code that decides needs no clock.</summary>
internal sealed class Clock(TimeProvider provider)
{
    private readonly long _origin = provider.GetTimestamp();

    public static TimeSpan Never => TimeSpan.MaxValue;

    public TimeProvider Provider => provider;

    /// <summary>Whether it runs as a sleeping thread's time does.</summary>
    public bool IsReal { get; } = provider == TimeProvider.System;

    public TimeSpan Now => provider.GetElapsedTime(_origin);

    public static TimeSpan Min(TimeSpan left, TimeSpan right) => left < right ? left : right;

    public static TimeSpan Max(TimeSpan left, TimeSpan right) => left > right ? left : right;

    /// <summary>A stopped timer that outlives its first user, and so must not keep that user's async-local state alive.</summary>
    public ITimer CreateTimer(Action onTime)
    {
        using var flow = ExecutionContext.SuppressFlow();
        return provider.CreateTimer(_ => ExceptionGuard.Run(onTime), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }
}
