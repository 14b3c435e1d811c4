namespace Hostwalk.Tests.Simulation;

public class SimulationTests
{
    [Fact]
    public void Every_schedule_ends_with_a_possible_answer_and_leaves_nothing() =>
        Seeds.Run(400, seed =>
        {
            using var schedule = new Schedule(seed);
            schedule.Run();
        });
}
