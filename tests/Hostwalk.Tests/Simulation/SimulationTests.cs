namespace Hostwalk.Tests.Simulation;

public class SimulationTests
{
    private const int Schedules = 500;

    /// <summary>HOSTWALK_SEEDS=17 replays one schedule, and CI runs HOSTWALK_SEEDS=1-4000.</summary>
    [Fact]
    public void Every_schedule_keeps_the_promises()
    {
        var chosen = Environment.GetEnvironmentVariable("HOSTWALK_SEEDS") ?? $"1-{Schedules}";
        var bounds = Array.ConvertAll(chosen.Split('-'), int.Parse);
        for (var seed = bounds[0]; seed <= bounds[^1]; seed++)
        {
            using var schedule = new Schedule(seed);
            var failure = Record.Exception(schedule.Run);
            Assert.True(failure is null, $"HOSTWALK_SEEDS={seed} replays this: {failure}");
        }
    }
}
