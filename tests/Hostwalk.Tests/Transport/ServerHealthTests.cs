using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Tests.Transport;

public class ServerHealthTests
{
    private static readonly Question Question = new("db.test", DnsRecordType.A);

    [Theory]
    [InlineData(new int[0], 700)]
    [InlineData(new[] { 10 }, 210)]
    [InlineData(new[] { 400 }, 1200)]
    [InlineData(new[] { 400, 400 }, 1000)]
    [InlineData(new[] { 400, 1200 }, 1900)]
    public void The_retransmission_timeout_follows_RFC_6298(int[] roundTrips, int milliseconds)
    {
        var health = new ServerHealth();
        foreach (var roundTrip in roundTrips)
        {
            health.Rtt.AddSample(TimeSpan.FromMilliseconds(roundTrip));
        }

        Assert.Equal(milliseconds, health.Rtt.Rto.TotalMilliseconds);
    }

    /// <summary>Each event is at a whole second, and concerns a query that was sent one second before.</summary>
    [Theory]
    [InlineData("1:unanswered", 1, "probe")]
    [InlineData("1:reply 1:unanswered", 1, "")]
    [InlineData("1:unanswered 1:probe", 1, "")]
    [InlineData("1:unanswered 1:probe", 2, "probe")]
    [InlineData("2:probe-timeout", 2, "")]
    [InlineData("1:unanswered 2:probe-timeout", 3, "probe down last")]
    [InlineData("1:unanswered 2:probe-timeout", 4, "probe down")]
    [InlineData("1:unanswered 2:probe-timeout 5:missed-rto", 6, "probe down last")]
    [InlineData("1:unanswered 2:probe-timeout", 62, "probe")]
    [InlineData("1:unanswered 2:probe-timeout 3:reply", 3, "")]
    [InlineData("1:unanswered 2:reply 2:probe-timeout", 3, "")]
    public void Only_an_unanswered_probe_marks_a_server_down(string events, int second, string expected)
    {
        var health = new ServerHealth();
        foreach (var parts in events.Split(' ').Select(each => each.Split(':')))
        {
            var at = Seconds(int.Parse(parts[0], provider: null));
            var sentAt = at - Seconds(1);
            Action happen = parts[1] switch
            {
                "reply" => () => health.OnReply(Question, at),
                "unanswered" => () => health.OnUnanswered(sentAt),
                "probe" => () => health.OnProbeSent(at),
                "probe-timeout" => () => health.OnProbeTimeout(sentAt, at),
                _ => () => health.ConfirmDown(at),
            };
            happen();
        }

        var now = Seconds(second);
        string[] state =
        [
            health.IsProbeDue(now) ? "probe" : "",
            health.IsDown(now) ? "down" : "",
            health.IsConfirmedDown(now) ? "last" : "",
        ];
        Assert.Equal(expected, string.Join(' ', state).Trim());
    }
}
