using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Hostwalk.Host;

/// <summary>A resolver's time. A moment is the span since the clock was made, so code that decides needs no clock.</summary>
internal sealed class Clock(TimeProvider provider)
{
    /// <summary>The most by which a coarse clock lags: one tick of the system's timer, and some more.</summary>
    public const int CoarseLagMilliseconds = 20;

    private readonly long _origin = provider.GetTimestamp();

    public static TimeSpan Never => TimeSpan.MaxValue;

    public TimeProvider Provider => provider;

    /// <summary>Whether it is the system's clock, and not a fake one.</summary>
    public bool IsReal { get; } = provider == TimeProvider.System;

    public TimeSpan Now => IsReal ? Stopwatch.GetElapsedTime(_origin) : provider.GetElapsedTime(_origin);

    /// <summary>A count that is far quicker to read than <see cref="Now"/>. Only differences have a meaning.</summary>
    public long CoarseMilliseconds
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => IsReal ? Environment.TickCount64 : (long)Now.TotalMilliseconds;
    }

    /// <summary>
    /// The time of day, as milliseconds since 1970. Unlike <see cref="Now"/>, it goes on while the machine sleeps.
    /// </summary>
    public long WallMilliseconds => provider.GetUtcNow().ToUnixTimeMilliseconds();

    /// <summary>The same in seconds, quicker to read and lagging as <see cref="CoarseMilliseconds"/> does.</summary>
    public long CoarseWallSeconds
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => IsReal ? WallClock.CoarseSeconds : WallMilliseconds / 1000;
    }

    public static TimeSpan Min(TimeSpan left, TimeSpan right) => left < right ? left : right;

    public static TimeSpan Max(TimeSpan left, TimeSpan right) => left > right ? left : right;

    /// <summary>A stopped timer that outlives its first user, and so must not keep that user's async-local state alive.</summary>
    public ITimer CreateTimer(Action onTime)
    {
        using var flow = ExecutionContext.SuppressFlow();
        return provider.CreateTimer(_ => ExceptionGuard.Run(onTime), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }
}
