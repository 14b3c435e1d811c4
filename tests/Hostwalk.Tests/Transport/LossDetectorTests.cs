using Hostwalk.Transport;

namespace Hostwalk.Tests.Transport;

/// <summary>Three messages are sent at time zero, to a server whose RTO is 700 ms.</summary>
public class LossDetectorTests
{
    private readonly LossDetector _losses = new(new());
    private readonly Transmission[] _sent;

    public LossDetectorTests() => _sent = [.. Enumerable.Range(0, 3).Select(_ => _losses.Add(retryOf: null, TimeSpan.Zero))];

    [Theory]
    [InlineData(null, false, 0.7)]
    [InlineData(0, true, 1.2)]
    [InlineData(2, false, 0.7)]
    public void A_message_gets_more_time_only_while_earlier_ones_are_answered(int? answered, bool seemsQueued, double lostAt)
    {
        if (answered is { } index)
        {
            _losses.OnAnswer(_sent[index], Seconds(0.5));
        }

        Assert.Equal(seemsQueued, _losses.SeemsQueued(_sent[1]));
        Assert.Equal(lostAt, _losses.LostAt(_sent[1]).TotalSeconds, tolerance: 0.001);
    }

    [Theory]
    [InlineData(new[] { 2 }, 2)]
    [InlineData(new[] { 1, 2 }, 1)]
    [InlineData(new[] { 0, 1, 2 }, 0)]
    public void A_failure_says_how_many_earlier_messages_the_server_had_accepted(int[] failed, int accepted)
    {
        Array.ForEach(failed, index => _losses.OnFailure(_sent[index], wasRefused: true));
        Assert.Equal(accepted, _sent[2].Load);
        Assert.Equal(3 - failed.Length, _losses.InFlight);
    }
}
