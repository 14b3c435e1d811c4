namespace Hostwalk.Tests.Simulation;

public class RandomWorldTests
{
    [Fact]
    public void No_world_is_worse_than_with_the_reference() =>
        Seeds.Run(40, seed =>
        {
            var world = new RandomWorld(seed);
            var failure = Record.Exception(world.Check);
            Assert.True(failure is null, $"{failure?.Message} The world has {world}.");
        });
}
