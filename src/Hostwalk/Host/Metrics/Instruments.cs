using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;

namespace Hostwalk.Host;

/// <summary>
/// The meter and the activity source. Names follow those of System.Net.NameResolution, so dashboards carry over. Making an
/// instrument and using it both call its listeners, and one that throws costs that measurement and no look-up.
/// </summary>
internal static class Instruments
{
    private const string Name = "Hostwalk";

    private static readonly ActivitySource? Activities = ExceptionGuard.Get(() => new ActivitySource(Name));
    private static readonly Meter Meter = new(Name);

    private static readonly Histogram<double>? Duration = ExceptionGuard.Get(() =>
        Meter.CreateHistogram(
            "dns.lookup.duration",
            "s",
            "Time taken to resolve a name.",
            advice: new InstrumentAdvice<double>
            {
                HistogramBucketBoundaries =
                [0.0001, 0.001, 0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10],
            }
        )
    );

    private static readonly Counter<long>? CacheHits = ExceptionGuard.Get(() =>
        Meter.CreateCounter<long>("hostwalk.cache.hits", "{lookup}", "Look-ups answered from the cache.")
    );

    private static readonly Counter<long>? Queries = ExceptionGuard.Get(() =>
        Meter.CreateCounter<long>("hostwalk.dns.queries", "{query}", "Queries sent, resends included.")
    );

    private static readonly Counter<long>? Barred = ExceptionGuard.Get(() =>
        Meter.CreateCounter<long>("hostwalk.addresses.barred", "{address}", "Addresses that AllowAddress has barred.")
    );

    public static bool TimesLookups => Duration?.Enabled == true || Activities?.HasListeners() == true;

    public static bool CountsHits => CacheHits?.Enabled == true;

    public static bool CountsQueries => Queries?.Enabled == true;

    public static void Create() => RuntimeHelpers.RunClassConstructor(typeof(Instruments).TypeHandle);

    public static void AddHit() => Add(CacheHits!, 1);

    public static void AddBarred() => Add(Barred!, 1);

    public static void AddQueries(long count) => Add(Queries!, count);

    private static void Add(Counter<long> counter, long count) =>
        ExceptionGuard.Run(static sum => sum.counter.Add(sum.count), (counter, count));

    public sealed class Measurement
    {
        private const string QuestionTag = "dns.question.name";
        private const string ErrorTag = "error.type";

        private readonly Activity? _outer = Activity.Current;
        private readonly Activity? _activity;
        private readonly string _name;
        private readonly bool _isReverse;
        private readonly Clock _clock;
        private readonly TimeSpan _start;

        public Measurement(string name, bool isReverse, Clock clock)
        {
            _name = name;
            _isReverse = isReverse;
            _clock = clock;
            _activity = ExceptionGuard.Get(() => Activities?.StartActivity("DNS lookup")?.SetTag(QuestionTag, name));
            _activity?.DisplayName = isReverse ? $"DNS reverse lookup {name}" : $"DNS lookup {name}";
            _start = clock.Now;
        }

        public Resolution End(Resolution resolution)
        {
            _activity?.SetTag("dns.answers", AnswersOf(resolution));
            End(ErrorType(resolution.Status));
            return resolution;
        }

        public void End(Exception exception) => End(exception.GetType().FullName);

        private static string? ErrorType(ResolutionStatus status) =>
            status switch
            {
                ResolutionStatus.Found => null,
                ResolutionStatus.TryAgain => "try_again",
                ResolutionStatus.Failed => "no_recovery",
                _ => "host_not_found",
            };

        private string[] AnswersOf(Resolution resolution) =>
            _isReverse && resolution.CanonicalName is { } name
                ? [name]
                : [.. resolution.Addresses.Select(address => $"{address}"), .. resolution.Records.Select(record => record.Data)];

        private void End(string? error)
        {
            var tags = new TagList { { QuestionTag, _name } };
            if (error is not null)
            {
                tags.Add(ErrorTag, error);
                _activity?.SetTag(ErrorTag, error).SetStatus(ActivityStatusCode.Error);
            }

            ExceptionGuard.Run(() => Duration?.Record((_clock.Now - _start).TotalSeconds, tags));
            ExceptionGuard.Run(() => _activity?.Dispose());
            if (Activity.Current != _outer)
            {
                // A listener has thrown half way, and left the activity current.
                ExceptionGuard.Run(() => Activity.Current = _outer);
            }
        }
    }
}
