namespace Hostwalk.Tests.Simulation;

internal static class Seeds
{
    /// <summary>HOSTWALK_SEEDS=17 replays one seed, and HOSTWALK_SEEDS=1-4000 runs a range.</summary>
    /// <param name="count">How many to run without that variable.</param>
    /// <param name="run">Throws if a seed fails.</param>
    public static void Run(int count, Action<int> run)
    {
        var chosen = Environment.GetEnvironmentVariable("HOSTWALK_SEEDS") ?? $"1-{count}";
        var bounds = Array.ConvertAll(chosen.Split('-'), int.Parse);
        foreach (var seed in Enumerable.Range(bounds[0], bounds[^1] - bounds[0] + 1))
        {
            var failure = Record.Exception(() => run(seed));
            Assert.True(failure is null, $"HOSTWALK_SEEDS={seed} replays this: {failure?.Message}");
        }
    }
}
