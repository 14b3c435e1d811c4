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
        var failures = Enumerable
            .Range(bounds[0], bounds[^1] - bounds[0] + 1)
            .Select(seed => (Seed: seed, Exception: Record.Exception(() => run(seed))))
            .Where(each => each.Exception is not null)
            .Take(int.Parse(Environment.GetEnvironmentVariable("TAKE") ?? "1"))
            .Select(each => $"HOSTWALK_SEEDS={each.Seed} replays this: {each.Exception.Message} {each.Exception.Data["world"]}")
            .ToArray();
        Assert.True(failures is [], string.Join('\n', failures));
    }
}
