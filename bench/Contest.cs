namespace Hostwalk.Bench;

internal sealed record Contender(string Name, Func<Task<Lap>> RunAsync);

/// <summary>
/// Lets the contenders take turns, so that a busy moment hits them all. A ratio is a peer's time over the first one's in the
/// same round, and each figure is the median of the rounds with their range.
/// </summary>
internal static class Contest
{
    private const int Rounds = 5;

    public static Task RunAsync(int count, params Contender[] contenders) =>
        RunTogetherAsync(
            count,
            Array.ConvertAll(contenders, contender => contender.Name),
            async () =>
            {
                var laps = new List<Lap>();
                foreach (var contender in contenders)
                {
                    laps.Add(await contender.RunAsync());
                }

                return [.. laps];
            }
        );

    /// <summary>For contenders that run together. A round gives a lap for each name.</summary>
    public static async Task RunTogetherAsync(int count, string[] names, Func<Task<Lap[]>> runRound)
    {
        var laps = Array.ConvertAll(names, _ => new List<Lap>());
        for (var round = 0; round < Rounds; round++)
        {
            foreach (var (index, lap) in (await runRound()).Index())
            {
                laps[index].Add(lap);
            }
        }

        Console.WriteLine("| Resolver | Per second | µs each | CPU µs each | Time ratio | Wrong or lost | |");
        Console.WriteLine("|---|--:|--:|--:|--:|--:|---|");
        foreach (var (name, all) in names.Zip(laps))
        {
            string[] cells =
            [
                name,
                Spread(all.Select(lap => count / lap.Seconds), "#,0"),
                $"{Median(all.Select(lap => 1e6 * lap.Seconds / count)):#,0.###}",
                $"{Median(all.Select(lap => 1e6 * lap.CpuSeconds / count)):#,0.###}",
                Spread(all.Zip(laps[0], (theirs, ours) => theirs.Seconds / ours.Seconds), "0.00"),
                $"{all.Sum(lap => count - lap.Right)}",
                all[^1].Remark,
            ];
            Console.WriteLine($"| {string.Join(" | ", cells)} |");
        }
    }

    private static double Median(IEnumerable<double> values) => values.Order().ElementAt(Rounds / 2);

    private static string Spread(IEnumerable<double> values, string format)
    {
        string Shown(double value) => value.ToString(format, null);
        return $"{Shown(Median(values))} ({Shown(values.Min())} to {Shown(values.Max())})";
    }
}
