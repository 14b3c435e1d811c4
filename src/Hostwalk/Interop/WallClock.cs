using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Hostwalk.Interop;

/// <summary>
/// The time of day, to within a tick of the system's timer. On Linux that is several times as quick as the exact time.
/// </summary>
internal static unsafe class WallClock
{
    private const int RealTimeCoarse = 5;

    private static readonly delegate* unmanaged[SuppressGCTransition]<int, long*, int> GetTime = Find();

    /// <summary>Since 1970.</summary>
    public static long CoarseMilliseconds
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            Timespec now = default;
            return GetTime != null && GetTime(RealTimeCoarse, &now.Seconds) == 0
                ? (now.Seconds * 1000) + (now.Nanoseconds / 1_000_000)
                : DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        }
    }

    // The process's own symbol, as the runtime uses it, so that a preloaded library such as libfaketime changes both alike.
    private static delegate* unmanaged[SuppressGCTransition]<int, long*, int> Find()
    {
        nint address = 0;
        if (OperatingSystem.IsLinux() && Environment.Is64BitProcess)
        {
            NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "clock_gettime", out address);
        }

        return (delegate* unmanaged[SuppressGCTransition]<int, long*, int>)address;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Timespec
    {
        public long Seconds;
        public long Nanoseconds;
    }
}
