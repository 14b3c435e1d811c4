namespace Hostwalk.Configuration;

internal static class Spelling
{
    /// <summary>The known word that a typing slip would most likely turn into this one, if any is close.</summary>
    public static string? Nearest(string word, IEnumerable<string> known) =>
        (
            from option in known
            where Math.Abs(option.Length - word.Length) <= 2
            let distance = Distance(word.ToLowerInvariant(), option)
            where distance <= (option.Length > 4 ? 2 : 1)
            orderby distance
            select option
        ).FirstOrDefault();

    public static string Count(int count, string noun, string? plural = null) =>
        $"{count} {(count == 1 ? noun : plural ?? noun + "s")}";

    /// <summary>The edit distance: insertions, deletions, substitutions and swaps of neighbours.</summary>
    public static int Distance(string from, string to)
    {
        var cost = new int[from.Length + 1, to.Length + 1];
        for (var i = 0; i <= from.Length; i++)
        {
            for (var j = 0; j <= to.Length; j++)
            {
                cost[i, j] =
                    i == 0 || j == 0
                        ? i + j
                        : Math.Min(
                            Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1,
                            cost[i - 1, j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1)
                        );
                if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[from.Length, to.Length];
    }
}
