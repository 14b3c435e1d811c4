namespace Hostwalk.Tests.Simulation;

/// <summary>The seeds in which a property is known not to hold, and why. One that starts to hold must leave its list.</summary>
public class KnownSeedTests
{
    // The first server has a limit. Hostwalk keeps under it and asks again, where the reference answers some names sooner by
    // letting others fail.
    private static readonly int[] PacedUnderALimit =
    [
        4, 54, 107, 152, 389, 509, 538, 572, 582, 637, 685, 701, 741, 778, 810, 1034, 1053, 1118, 1170, 1193, 1216, 1233,
        1357, 1358, 1439, 1502, 1545, 1554, 1574, 1642, 1705, 1809, 1860, 1986, 16177, 17983,
    ];

    // Names that get no reply look like queries that fill the server, so a failure beside them waits before it is believed.
    private static readonly int[] WaitedBesideSilence = [720, 842, 886, 1258, 1683, 1832, 1919];

    // The server drops packets past a rate. That makes no long run of failures, so no limit shows and the resends go on.
    private static readonly int[] ResentPastARateLimit = [192, 666, 757, 1532];

    // A steady load a little past the limit fails queries one by one, as a flaky server does, and a few fail on every try.
    private static readonly int[] UnluckyNearALimit = [397, 533, 1450, 1673];

    // Broken and silent names fail within the limit too, so it is found late or taken for false.
    private static readonly int[] LimitHiddenByBrokenNames = [207, 351, 431, 1055, 1605, 1756, 1935];

    public static int[] WorseWorlds { get; } = [.. PacedUnderALimit, .. WaitedBesideSilence, .. ResentPastARateLimit];

    public static int[] ChangedAnswers { get; } = [.. UnluckyNearALimit, .. LimitHiddenByBrokenNames];

    [Fact]
    public void These_worlds_answer_later_than_the_reference() =>
        Assert.All([.. PacedUnderALimit, .. WaitedBesideSilence], seed => Fails(new RandomWorld(seed), "names are answered"));

    [Fact]
    public void These_worlds_send_over_five_times_the_queries_of_the_reference() =>
        Assert.All(ResentPastARateLimit, seed => Fails(new RandomWorld(seed), "queries were sent"));

    [Fact]
    public void In_these_worlds_load_changes_an_answer() =>
        Assert.All(ChangedAnswers, seed => Fails(new BurstWorld(seed), "get another answer"));

    private static void Fails(IWorldCheck world, string symptom) =>
        Assert.Contains(symptom, Record.Exception(world.Check)?.Message);
}
