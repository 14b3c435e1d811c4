namespace Hostwalk.Protocol;

/// <summary>The second half of normalisation form C (UAX 15): from decomposed text to composed.</summary>
internal static class Composition
{
    private const int FirstSyllable = 0xAC00;
    private const int FirstLead = 0x1100;
    private const int FirstVowel = 0x1161;
    private const int BeforeFirstTail = 0x11A7;
    private const int Leads = 19;
    private const int Vowels = 21;
    private const int Tails = 28;

    public static List<int> Compose(List<int> decomposed, IdnaTable table)
    {
        var composed = new List<int>(decomposed.Count);
        var starter = -1;
        foreach (var code in InCanonicalOrder(decomposed, table))
        {
            var rank = table.CombiningClass(code);
            var reachesStarter = starter >= 0 && (starter == composed.Count - 1 || table.CombiningClass(composed[^1]) < rank);
            if (
                reachesStarter && (Syllable(composed[starter], code) ?? table.Composite(composed[starter], code)) is { } composite
            )
            {
                composed[starter] = composite;
                continue;
            }

            starter = rank == 0 ? composed.Count : starter;
            composed.Add(code);
        }

        return composed;
    }

    // The marks after each starter are sorted by class, and those of one class keep their order.
    private static IEnumerable<int> InCanonicalOrder(List<int> codes, IdnaTable table)
    {
        var entries = new List<(int Run, int Rank, int Code)>(codes.Count);
        var run = 0;
        foreach (var code in codes)
        {
            var rank = table.CombiningClass(code);
            run += rank == 0 ? 1 : 0;
            entries.Add((run, rank, code));
        }

        return entries.OrderBy(entry => (entry.Run, entry.Rank)).Select(entry => entry.Code);
    }

    // Hangul is composed by arithmetic (the Unicode Standard, section 3.12).
    private static int? Syllable(int first, int second)
    {
        if (first - FirstLead is >= 0 and < Leads && second - FirstVowel is >= 0 and < Vowels)
        {
            return FirstSyllable + ((((first - FirstLead) * Vowels) + second - FirstVowel) * Tails);
        }

        var lacksTail = first - FirstSyllable is >= 0 and < Leads * Vowels * Tails && (first - FirstSyllable) % Tails == 0;
        return lacksTail && second - BeforeFirstTail is > 0 and < Tails ? first + second - BeforeFirstTail : null;
    }
}
