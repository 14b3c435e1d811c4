using System.Collections.Concurrent;
using System.Diagnostics;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry.Metrics;
using OpenTelemetry.Trace;

namespace Hostwalk.SystemTests.Host;

public class TelemetryTests
{
    [Fact]
    public Task Lookups_are_measured_counted_and_traced() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            var heard = new ConcurrentQueue<string>();
            using var meters = new MeterListener();
            meters.InstrumentPublished = (instrument, listener) =>
                (instrument.Meter.Name == "Hostwalk" ? listener : null)?.EnableMeasurementEvents(instrument);
            meters.SetMeasurementEventCallback<long>((instrument, count, _, _) => heard.Enqueue($"{instrument.Name} {count}"));
            meters.SetMeasurementEventCallback<double>(
                (instrument, value, tags, _) =>
                    heard.Enqueue($"{instrument.Name} {value} {instrument.Unit} {string.Concat(tags.ToArray())}")
            );
            meters.Start();
            using var activities = new ActivityListener
            {
                ShouldListenTo = source => source.Name == "Hostwalk",
                Sample = (ref _) => ActivitySamplingResult.AllData,
                ActivityStopped = activity => heard.Enqueue($"{activity.DisplayName} {activity.Status}"),
            };
            ActivitySource.AddActivityListener(activities);

            using var host = new TestHost();
            var (release, resolver) = (host.Hold(), host.Resolver());
            var first = resolver.AskAsync("db");
            host.Clock.Advance(Seconds(0.5));
            release();
            await first;
            await resolver.AskAsync("db");

            const string Tags = "[dns.question.name, db][error.type, host_not_found]";
            Assert.Equal(
                [
                    "hostwalk.dns.queries 2",
                    $"dns.lookup.duration {0.5} s {Tags}",
                    "DNS lookup db Error",
                    "hostwalk.cache.hits 1",
                    $"dns.lookup.duration 0 s {Tags}",
                    "DNS lookup db Error",
                ],
                heard
            );
        });

    [Fact]
    public Task The_manuals_lines_export_metrics_without_the_name_and_spans_with_it() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            var (metrics, spans) = (new List<Metric>(), new List<Activity>());
            var services = new ServiceCollection();
            Tests.Docs.Samples.Observe(services);
            services
                .AddOpenTelemetry()
                .WithMetrics(each => each.AddInMemoryExporter(metrics))
                .WithTracing(each => each.AddInMemoryExporter(spans));
            await using var provider = services.BuildServiceProvider();
            provider.GetRequiredService<TracerProvider>();
            var meters = provider.GetRequiredService<MeterProvider>();

            using var host = new TestHost();
            await host.Resolver().AskAsync("db");
            meters.ForceFlush();

            Assert.Equal(("DNS lookup db", ActivityKind.Internal), (Assert.Single(spans).DisplayName, spans[0].Kind));
            var tags = new List<string>();
            foreach (var point in metrics.Single(metric => metric.Name == "dns.lookup.duration").GetMetricPoints())
            {
                foreach (var tag in point.Tags)
                {
                    tags.Add(tag.Key);
                }
            }

            Assert.Equal(["error.type"], tags);
        });
}
