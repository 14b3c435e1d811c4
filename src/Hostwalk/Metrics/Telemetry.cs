using System.Reflection;
using System.Runtime.CompilerServices;
using Hostwalk.Files;
using Hostwalk.Threading;

namespace Hostwalk.Metrics;

/// <summary>
/// The way to the <see cref="Instruments"/>. Making those takes longer than a first look-up, and no one can listen before their
/// assembly is loaded. So they wait for that, or else for a second, after which a tool outside the process can find them.
/// </summary>
internal static class Telemetry
{
    private static bool MayBeHeard;
    private static bool IsWatching;
    private static bool IsPublished;
    private static long UnreportedQueries;

    public static bool IsHeard => MayBeHeard && MakeInstruments();

    /// <summary>Call before a resolver's first look-up.</summary>
    public static void WatchForListeners()
    {
        if (Volatile.Read(ref IsWatching))
        {
            return;
        }

        AppDomain.CurrentDomain.AssemblyLoad += OnLoad;
        if (!RuntimeFeature.IsDynamicCodeCompiled || Array.Exists(AppDomain.CurrentDomain.GetAssemblies(), HoldsListeners))
        {
            Awake();
        }

        Volatile.Write(ref IsWatching, true);
    }

    /// <summary>Makes the instruments, if that has not been done.</summary>
    public static void Publish()
    {
        // An assembly that fails to load for want of a descriptor stays unloadable, for the whole process.
        if (!IsPublished && Descriptors.AreLeft)
        {
            MakeInstruments();
            Awake();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CountHit()
    {
        if (MayBeHeard && Instruments.CountsHits)
        {
            Instruments.AddHit();
        }
    }

    /// <summary>Counts a query without calling a listener, which must not run on the driver's thread.</summary>
    public static void CountQuery()
    {
        if (IsPublished && Instruments.CountsQueries)
        {
            Interlocked.Increment(ref UnreportedQueries);
        }
    }

    public static void ReportQueries()
    {
        var count = Volatile.Read(ref UnreportedQueries) > 0 ? Interlocked.Exchange(ref UnreportedQueries, 0) : 0;
        if (count > 0)
        {
            Instruments.AddQueries(count);
        }
    }

    public static async Task<Resolution> MeasureAsync(string name, Clock clock, Func<ValueTask<Resolution>> lookUp)
    {
        var measurement = new Instruments.Measurement(name, clock);
        try
        {
            return measurement.End(await lookUp().ConfigureAwait(false));
        }
        catch (Exception exception)
        {
            measurement.End(exception);
            throw;
        }
    }

    public static Resolution Measure(string name, Clock clock, Func<Resolution> lookUp)
    {
        var measurement = new Instruments.Measurement(name, clock);
        try
        {
            return measurement.End(lookUp());
        }
        catch (Exception exception)
        {
            measurement.End(exception);
            throw;
        }
    }

    private static bool HoldsListeners(Assembly assembly) =>
        assembly.FullName?.StartsWith("System.Diagnostics.DiagnosticSource,", StringComparison.Ordinal) == true;

    private static void OnLoad(object? sender, AssemblyLoadEventArgs loaded)
    {
        if (HoldsListeners(loaded.LoadedAssembly))
        {
            Awake();
        }
    }

    private static void Awake()
    {
        MayBeHeard = true;
        AppDomain.CurrentDomain.AssemblyLoad -= OnLoad;
    }

    // Making them calls listeners, so the driver's thread must never be the first to use them.
    private static bool MakeInstruments()
    {
        var isTiming = Instruments.TimesLookups;
        if (!IsPublished)
        {
            IsPublished = true;
        }

        return isTiming;
    }
}
