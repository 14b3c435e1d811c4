namespace Hostwalk.Bench;

internal sealed record Contender(string Name, Func<Task<Lap>> RunAsync);

/// <summary>
/// Lets the contenders take turns, so that a busy moment hits them all. A ratio is a peer's time over the first one's in the
/// same round, and each figure is the median of the rounds with their range.
/// </summary>
internal static class Contest
{
    private const int Rounds = 5;

    public static async Task RunAsync(int count, params Contender[] contenders)
    {
        var laps = Array.ConvertAll(contenders, _ => new List<Lap>());
        for (var round = 0; round < Rounds; round++)
        {
            foreach (var (index, contender) in contenders.Index())
            {
                laps[index].Add(await contender.RunAsync());
            }
        }

        Console.WriteLine("| Resolver | Per second | µs each | CPU µs each | Time ratio | Wrong or lost | |");
        Console.WriteLine("|---|--:|--:|--:|--:|--:|---|");
        foreach (var (contender, all) in contenders.Zip(laps))
        {
            string[] cells =
            [
                contender.Name,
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
