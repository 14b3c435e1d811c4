namespace Hostwalk.Bench;

/// <summary>One run of the work: how many answers were right, and how long it took.</summary>
internal sealed record Lap(int Right, double Seconds, string Remark = "");

internal sealed record Contender(string Name, Func<Task<Lap>> RunAsync);

/// <summary>
/// Lets the contenders take turns, so that a busy moment hits them all, and compares their medians with the first one's.
/// </summary>
internal static class Contest
{
    private const int Rounds = 5;

    public static async Task RunAsync(int count, params Contender[] contenders)
    {
        var laps = contenders.ToDictionary(contender => contender, _ => new List<Lap>());
        for (var round = 0; round < Rounds; round++)
        {
            foreach (var contender in contenders)
            {
                laps[contender].Add(await contender.RunAsync());
            }
        }

        Lap Median(Contender contender) => laps[contender].OrderBy(lap => lap.Seconds).ElementAt(Rounds / 2);
        Console.WriteLine(
            "| Resolver | Per second | Range | ms each | Time ratio | Wrong or lost | |\n|---|--:|--:|--:|--:|--:|---|"
        );
        foreach (var (contender, all) in laps)
        {
            var median = Median(contender);
            Console.WriteLine(
                $"| {contender.Name} | {count / median.Seconds:#,0.#} | {count / all.Max(lap => lap.Seconds):#,0.#} to {count / all.Min(lap => lap.Seconds):#,0.#} "
                    + $"| {1000 * median.Seconds / count:0.###} | {median.Seconds / Median(contenders[0]).Seconds:F2} | {all.Sum(lap => count - lap.Right)} | {median.Remark} |"
            );
        }
    }
}
