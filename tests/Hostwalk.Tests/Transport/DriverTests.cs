using System.Collections.Concurrent;
using System.Diagnostics.Tracing;
using Hostwalk.Host;
using Hostwalk.Transport;
using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Transport;

public class DriverTests
{
    private const string OneServer = "nameserver 10.0.0.1\noptions attempts:1\n";
    private const string Right = "198.51.100.1";

    private readonly World _world = new(1);

    [Fact]
    public void Retransmissions_leave_the_deadline_as_configured()
    {
        var sentAt = new List<double>();
        using var host = new SimulatedHost(_world, OneServer, _ =>
        {
            sentAt.Add(Math.Round(_world.Now.TotalSeconds, 2));
            return default;
        });
        var resolution = host.Await(host.Resolver.ResolveAsync("db.example.", AddressFamily.InterNetwork));
        Assert.Equal(ResolutionStatus.TryAgain, resolution.Status);
        Assert.Equal([0, 0.7, 2.1, 4.9], sentAt);
        Assert.Equal(5, _world.Now.TotalSeconds, tolerance: 0.01);
    }

    [Theory]
    [InlineData("A", true, 0.2)]
    [InlineData("AAAA", true, 0.2)]
    [InlineData("AAAA", false, 0.7)]
    public void A_lost_half_of_the_pair_is_sent_again_early(string lost, bool hasHistory, double expected)
    {
        var losses = 0;
        using var host = new SimulatedHost(_world, OneServer, inquiry =>
            (inquiry.Name == "db.example" && inquiry.Type == lost && losses++ == 0 ? null : Found(inquiry, Right), default)
        );
        host.Ask(hasHistory ? ["warm.example"] : []);
        var (answers, seconds) = host.Ask("db.example");
        Assert.Equal([Right], answers);
        Assert.Equal(expected, seconds, tolerance: 0.01);
    }

    [Fact]
    public void A_burst_is_answered_though_its_replies_come_after_the_retransmissions()
    {
        var delay = TimeSpan.Zero;
        using var host = new SimulatedHost(_world, OneServer, inquiry => (Found(inquiry, Right), delay));
        Assert.Equal([Right], host.Ask(Numbered(60, "quick.example")).Answers.Distinct());
        delay = Seconds(0.3);
        var (answers, seconds) = host.Ask(Numbered(60, "late.example"));
        Assert.Equal([Right], answers.Distinct());
        Assert.Equal(0.3, seconds, tolerance: 0.01);
    }

    [Fact]
    public async Task A_connection_without_sockets_may_reply_from_another_thread()
    {
        using var host = new TestHost("nameserver 127.0.0.2\noptions attempts:1 timeout:1\n") { Time = TimeProvider.System };
        host.With("*.example", Right).Zone["silent.example"] = new() { Fault = "drop" };
        var resolver = host.Resolver(options =>
            options.CreateConnection = (_, _, _) => new InMemoryConnection(host.Script.ReplyTo)
        );

        var answers = await Task.WhenAll(Numbered(500, "example").Select(name => resolver.AskAsync(name)));
        Assert.Equal([Right], answers.Distinct());
        Assert.Equal("TryAgain", await resolver.AskAsync("silent.example"));
        var explanation = await resolver.ExplainAsync("missing.test");
        Assert.Contains(explanation.Steps, step => step is QueryStep { IsProbe: true, Outcome: QueryOutcome.NoSuchName });
        Assert.Empty(host.Network.Sockets);
    }

    [Fact]
    public async Task A_reply_that_has_come_by_the_end_of_the_send_needs_no_other_thread()
    {
        using var host = new TestHost("nameserver 127.0.0.2\nsearch a.test b.test example\n").With("db.example", Right);
        var resolver = host.Resolver(options =>
            options.CreateConnection = (_, _, _) => new PolledConnection(host.Script.ReplyTo)
        );

        var lookup = resolver.ResolveAsync("db");

        Assert.True(lookup.IsCompleted);
        Assert.Equal(Right, (await lookup).Text());
    }

    [Fact]
    public async Task An_exception_in_the_driver_is_reported_and_costs_only_the_lookups_under_way()
    {
        using var events = new EventRecorder();
        using var host = new TestHost().With("*.example", Right);
        var resolver = host.Resolver(options =>
            options.CreateConnection = (_, _, _) =>
                new InMemoryConnection(inquiry =>
                    inquiry.Name == "bad.example"
                        ? throw new PlantedException("A fault of the driver.")
                        : host.Script.ReplyTo(inquiry)
                )
        );
        var failed = await resolver.ResolveAsync("bad.example");
        Assert.Equal(ResolutionStatus.Failed, failed.Status);
        Assert.Equal("the resolver met an unexpected PlantedException", failed.Reason);
        Assert.Contains(events.Payloads, payload => payload.Contains("A fault of the driver."));
        Assert.Equal(Right, await resolver.AskAsync("good.example"));
    }

    private static Inquiry InquiryOf(QueryToken token)
    {
        var bytes = new byte[512];
        var length = token.Question.Write(1, bytes);
        return new(bytes[..length], IPAddress.Loopback, null, isTcp: false);
    }

    /// <summary>Its replies are there at once, but no event tells of them.</summary>
    private sealed class PolledConnection(Func<Inquiry, byte[]> serve) : IDnsConnection
    {
        public void Send(QueryToken token) => token.OnSent(mayBeLost: false);

        public void Cancel(QueryToken token) { }

        public void Poll(QueryToken token) => token.OnMessage(serve(InquiryOf(token)));

        public TimeSpan Maintain(TimeSpan now) => Clock.Never;

        public void Dispose() { }
    }

    private sealed class InMemoryConnection(Func<Inquiry, byte[]> serve) : IDnsConnection
    {
        public void Send(QueryToken token)
        {
            var reply = serve(InquiryOf(token));
            _ = Task.Run(() =>
            {
                token.OnSent(mayBeLost: false);
                return reply is not null && token.OnMessage(reply);
            });
        }

        public void Cancel(QueryToken token) { }

        public void Poll(QueryToken token) { }

        public TimeSpan Maintain(TimeSpan now) => Clock.Never;

        public void Dispose() { }
    }

    private sealed class EventRecorder : EventListener
    {
        public ConcurrentQueue<string> Payloads { get; } = new();

        protected override void OnEventSourceCreated(EventSource eventSource)
        {
            if (eventSource.Name == "Hostwalk")
            {
                EnableEvents(eventSource, EventLevel.Error);
            }
        }

        protected override void OnEventWritten(EventWrittenEventArgs eventData) => Payloads.Enqueue($"{eventData.Payload[0]}");
    }
}
