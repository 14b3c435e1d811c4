using System.Runtime.CompilerServices;
using Hostwalk.Host;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>
/// Has the runtime load a look-up's costliest types on another core, while the process's first resolver reads its files.
/// That takes 2 ms off a first look-up of 32. It does no I/O. Any thread may call it.
/// </summary>
internal static class Preloader
{
    private static bool HasStarted;

    public static void Start()
    {
        var hadStarted = Interlocked.Exchange(ref HasStarted, true);
        if (!hadStarted && RuntimeFeature.IsDynamicCodeCompiled && Environment.ProcessorCount > 1)
        {
            ExceptionGuard.StartThread("Hostwalk preload", Run);
        }
    }

    private static void Run()
    {
        // IPAddress uses vectors, so the runtime ships no compiled code for these.
        foreach (var address in (IPAddress[])[IPAddress.Loopback, IPAddress.IPv6Loopback])
        {
            _ = address.GetHashCode();
            _ = address.TryWriteBytes(address.GetAddressBytes(), out _);
        }

        using var driver = new Driver(new(), new(TimeProvider.System), new());
    }
}
