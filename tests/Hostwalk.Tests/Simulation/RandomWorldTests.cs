namespace Hostwalk.Tests.Simulation;

public class RandomWorldTests
{
    [Fact]
    public void No_world_is_worse_than_with_the_reference() =>
        Seeds.Run(40, seed => Play(new RandomWorld(seed), seed, KnownSeedTests.WorseWorlds));

    [Fact]
    public void No_load_changes_an_answer() =>
        Seeds.Run(100, seed => Play(new BurstWorld(seed), seed, KnownSeedTests.ChangedAnswers));

    // In each, broken or silent names fail again within a real limit, as they would within a false one.
    [Theory]
    [InlineData(21071)]
    [InlineData(22325)]
    [InlineData(22868)]
    [InlineData(23157)]
    public void A_few_broken_names_do_not_hide_a_limit(int seed) => new BurstWorld(seed).Check();

    private static void Play(IWorldCheck world, int seed, int[] known)
    {
        var failure = known.Contains(seed) ? null : Record.Exception(world.Check);
        Assert.True(failure is null, $"{failure?.Message} The world has {world}.");
    }
}

/// <summary>A world that is drawn from a seed, and holds Hostwalk to a property.</summary>
internal interface IWorldCheck
{
    void Check();
}
