using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Hostwalk.Host;

/// <summary>
/// The time of day in whole seconds, up to a tick of the system's timer late. On Linux that is several times as quick as the
/// exact time.
/// </summary>
internal static unsafe class WallClock
{
    private const int RealTimeCoarse = 5;

    // With glibc's time() a cache hit is a seventh quicker than with clock_gettime(). musl's time() reads the exact clock.
    private static readonly delegate* unmanaged[SuppressGCTransition]<long*, long> Time =
        (delegate* unmanaged[SuppressGCTransition]<long*, long>)(Libc.IsGlibc ? Find("time") : 0);

    private static readonly delegate* unmanaged[SuppressGCTransition]<int, long*, int> GetTime =
        (delegate* unmanaged[SuppressGCTransition]<int, long*, int>)Find("clock_gettime");

    /// <summary>Since 1970.</summary>
    public static long CoarseSeconds
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Time != null ? Time(null) : SecondsWithoutGlibc();
    }

    private static long SecondsWithoutGlibc()
    {
        Timespec now = default;
        var isRead = GetTime != null && GetTime(RealTimeCoarse, &now.Seconds) == 0;
        return isRead ? now.Seconds : DateTimeOffset.UtcNow.ToUnixTimeSeconds();
    }

    // The process's own symbol, as the runtime uses it, so that a preloaded library such as libfaketime changes both alike.
    private static nint Find(string function)
    {
        nint address = 0;
        if (OperatingSystem.IsLinux() && Environment.Is64BitProcess)
        {
            NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), function, out address);
        }

        return address;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Timespec
    {
        public long Seconds;
        public long Nanoseconds;
    }
}
