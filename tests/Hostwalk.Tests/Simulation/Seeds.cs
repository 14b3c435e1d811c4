namespace Hostwalk.Tests.Simulation;

internal static class Seeds
{
    private const int MostReported = 100;

    /// <summary>HOSTWALK_SEEDS=17 replays one seed, and HOSTWALK_SEEDS=1-4000 runs a range.</summary>
    /// <param name="count">How many to run without that variable.</param>
    /// <param name="run">Throws if a seed fails.</param>
    public static void Run(int count, Action<int> run)
    {
        var chosen = Environment.GetEnvironmentVariable("HOSTWALK_SEEDS") ?? $"1-{count}";
        var bounds = Array.ConvertAll(chosen.Split('-'), int.Parse);
        var failures = (
            from seed in Enumerable.Range(bounds[0], bounds[^1] - bounds[0] + 1)
            let failure = Record.Exception(() => run(seed))
            where failure is not null
            select $"HOSTWALK_SEEDS={seed} replays this: {failure.Message}"
        ).Take(MostReported).ToArray();
        Assert.True(failures is [], string.Join('\n', failures));
    }
}
