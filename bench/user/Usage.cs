using System.Runtime;

namespace Hostwalk.Bench;

/// <summary>What the process has used so far.</summary>
internal sealed record Usage(TimeSpan Cpu, long Bytes, TimeSpan Paused, TimeSpan Compiling)
{
    private int Threads { get; init; }

    public static Usage Now()
    {
        var threads = CountThreads();
        return Measure() with { Threads = threads };
    }

    /// <summary>The lap for work that began at this usage, and has just ended.</summary>
    public Lap Since(int right, double seconds, int count)
    {
        var after = Measure();
        string[] remarks =
        [
            $"{(after.Bytes - Bytes) / count} bytes each",
            $"GC {(after.Paused - Paused).TotalMilliseconds:0} ms",
            $"JIT {(after.Compiling - Compiling).TotalMilliseconds:0} ms",
            $"threads {Threads} to {CountThreads()}",
        ];
        return new(right, seconds, (after.Cpu - Cpu).TotalSeconds, string.Join(", ", remarks));
    }

    private static Usage Measure() =>
        new(
            Environment.CpuUsage.TotalTime,
            GC.GetTotalAllocatedBytes(precise: true),
            GC.GetTotalPauseDuration(),
            JitInfo.GetCompilationTime()
        );

    private static int CountThreads() => Directory.GetDirectories("/proc/self/task").Length;
}
