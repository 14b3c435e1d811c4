using Hostwalk.Congestion;

namespace Hostwalk.Tests.Congestion;

public class CongestionWindowTests
{
    private readonly CongestionWindow _window = new(new());

    [Theory]
    [InlineData(new[] { 11, 12, 13 }, 10, 0, true)]
    [InlineData(new[] { 11, 12, 13 }, 10, 2, false)]
    [InlineData(new[] { 11, 12 }, 10, 0, false)]
    [InlineData(new[] { 13, 26, 39, 52 }, 10, 0, false)]
    [InlineData(new[] { 1, 2, 3 }, 0, 0, false)]
    public void Only_recent_tail_drop_is_congestion(int[] failed, int accepted, double later, bool isCongested)
    {
        Fail(failed, accepted);
        Assert.Equal(isCongested, _window.IsCongested(Seconds(later)));
    }

    [Theory]
    [InlineData(15, 1, 0, true)]
    [InlineData(15, 2, 0, false)]
    [InlineData(15, 15, 1, true)]
    [InlineData(16, 0, 1, false)]
    public void Retries_get_an_eighth_of_the_window_while_first_queries_fail(int inFlight, int retries, int later, bool hasRoom)
    {
        Fail([17, 18, 19], accepted: 16);
        Assert.Equal(hasRoom, _window.HasRoom(inFlight, retries, Seconds(later)));
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(false, false)]
    public void The_window_grows_only_while_retries_wait(bool areRetriesWaiting, bool hasGrown)
    {
        Fail([2, 3, 4], accepted: 1);
        _window.OnAnswer(new(5, IsRetry: true, 0, 0), areRetriesWaiting, Seconds(1));
        Assert.Equal(hasGrown, _window.HasRoom(inFlight: 1, retriesInFlight: 1, Seconds(1)));
    }

    private void Fail(int[] numbers, int accepted) =>
        Array.ForEach(numbers, number => _window.OnFailure(new(number, IsRetry: false, accepted, 0), accepted, TimeSpan.Zero));
}
