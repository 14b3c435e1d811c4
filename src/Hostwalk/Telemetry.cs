using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace Hostwalk;

/// <summary>
/// The meter and the activity source. Names follow those of System.Net.NameResolution, so dashboards carry over.
/// </summary>
internal static class Telemetry
{
    private const string Name = "Hostwalk";
    private const string QuestionTag = "dns.question.name";
    private const string ErrorTag = "error.type";

    private static readonly ActivitySource Activities = new(Name);
    private static readonly Meter Meter = new(Name);

    private static readonly Histogram<double> Duration = Meter.CreateHistogram(
        "dns.lookup.duration",
        "s",
        "Time taken to resolve a name.",
        advice: new InstrumentAdvice<double>
        {
            HistogramBucketBoundaries = [0.0001, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
        }
    );

    public static Counter<long> CacheHits { get; } =
        Meter.CreateCounter<long>("hostwalk.cache.hits", "{lookup}", "Look-ups answered from the cache.");

    public static Counter<long> Queries { get; } =
        Meter.CreateCounter<long>("hostwalk.dns.queries", "{query}", "Queries sent, resends included.");

    public static bool IsHeard => Duration.Enabled || Activities.HasListeners();

    public static async ValueTask<Resolution> MeasureAsync(string name, TimeProvider time, Func<ValueTask<Resolution>> lookUp)
    {
        using var activity = Activities.StartActivity("DNS lookup", ActivityKind.Client)?.SetTag(QuestionTag, name);
        var start = time.GetTimestamp();
        string? error = null;
        try
        {
            var resolution = await lookUp().ConfigureAwait(false);
            error = ErrorType(resolution.Status);
            activity?.SetTag("dns.answers", resolution.Addresses.Select(address => address.ToString()).ToArray());
            return resolution;
        }
        catch (Exception exception)
        {
            error = exception.GetType().FullName;
            throw;
        }
        finally
        {
            var tags = new TagList { { QuestionTag, name } };
            if (error is not null)
            {
                tags.Add(ErrorTag, error);
                activity?.SetTag(ErrorTag, error).SetStatus(ActivityStatusCode.Error);
            }

            Duration.Record(time.GetElapsedTime(start).TotalSeconds, tags);
        }
    }

    private static string? ErrorType(ResolutionStatus status) =>
        status switch
        {
            ResolutionStatus.Found => null,
            ResolutionStatus.NoData => "no_data",
            ResolutionStatus.TryAgain => "try_again",
            ResolutionStatus.Failed => "no_recovery",
            _ => "host_not_found",
        };
}
