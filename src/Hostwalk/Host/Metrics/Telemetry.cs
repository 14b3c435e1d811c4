using System.Runtime.CompilerServices;
using Hostwalk.Protocol;

namespace Hostwalk.Host;

/// <summary>Reports to the <see cref="Instruments"/> once someone can listen to them. Any thread may call it.</summary>
internal static class Telemetry
{
    private static long UnreportedQueries;

    /// <summary>Whether a listener wants look-ups timed or traced.</summary>
    public static bool IsEnabled => DiagnosticSourceWatcher.IsLoaded && Instruments.TimesLookups;

    /// <summary>Makes the instruments, so that a tool outside the process can find them.</summary>
    public static void Publish()
    {
        // An assembly that fails to load for want of a descriptor stays unloadable, for the whole process.
        if (DiagnosticSourceWatcher.IsLoaded || Descriptors.AreLeft)
        {
            Instruments.Create();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CountHit()
    {
        if (DiagnosticSourceWatcher.IsLoaded && Instruments.CountsHits)
        {
            Instruments.AddHit();
        }
    }

    public static void CountBarred()
    {
        if (DiagnosticSourceWatcher.IsLoaded)
        {
            Instruments.AddBarred();
        }
    }

    /// <summary>Counts a query without calling a listener, which must not run under the driver's lock.</summary>
    public static void CountQuery() => Interlocked.Increment(ref UnreportedQueries);

    public static void ReportQueries()
    {
        var count = Interlocked.Exchange(ref UnreportedQueries, 0);
        if (count > 0 && DiagnosticSourceWatcher.IsLoaded && Instruments.CountsQueries)
        {
            Instruments.AddQueries(count);
        }
    }

    public static async Task<Resolution> MeasureAsync(Request request, Clock clock, Func<ValueTask<Resolution>> lookUp)
    {
        var measurement = new Instruments.Measurement(request.Name, request.Kind == RequestKind.Name, clock);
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

    public static Resolution Measure(Request request, Clock clock, Func<Resolution> lookUp)
    {
        var measurement = new Instruments.Measurement(request.Name, request.Kind == RequestKind.Name, clock);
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
}
