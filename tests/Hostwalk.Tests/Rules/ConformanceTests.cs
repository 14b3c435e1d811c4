namespace Hostwalk.Tests.Rules;

/// <summary>
/// Replays the recorded cases in this process. Those of NSS modules need a real host, and run in <see cref="Hosts.ModuleTests"/>.
/// </summary>
public class ConformanceTests
{
    public static TheoryData<string> Files => [.. RecordedCases.ByFile.Select(file => file.Key)];

    [Theory]
    [MemberData(nameof(Files))]
    public async Task Each_profile_gives_the_recorded_result_and_asks_the_recorded_names(string file) =>
        Assert.Equal("", await ReplayAsync(file, isParallel: false));

    [Theory]
    [MemberData(nameof(Files))]
    public async Task Parallel_search_gives_the_recorded_result(string file) =>
        Assert.Equal("", await ReplayAsync(file, isParallel: true));

    private static async Task<string> ReplayAsync(string file, bool isParallel)
    {
        var runs = (
            from each in RecordedCases.ByFile[file]
            from profile in each.Expect.Keys
            from run in each.Runs(profile)
            select (each, run)
        ).ToArray();
        var differences = new string[runs.Length];
        await Parallel.ForAsync(
            0,
            runs.Length,
            RecordedCases.SideBySide,
            async (index, _) =>
            {
                var (each, (arguments, expected)) = runs[index];
                var actual = await ObserveAsync(
                    each,
                    isParallel ? [arguments[0], "--parallel-search", .. arguments[1..]] : arguments
                );
                var found = (isParallel ? expected with { Asked = null } : expected).Differences(actual);
                differences[index] = string.Concat(found.Select(line => $"{each.Id} {arguments[3]} {line}\n"));
            }
        );
        Assert.NotEmpty(runs);
        return string.Concat(differences);
    }

    private static async Task<Outcome> ObserveAsync(Case each, string[] arguments)
    {
        var (ending, asked) = await RecordedCases.RunAsync(each, arguments);
        return Outcome.Of(ending.Output, asked, index => index == FakeNetwork.Eth0 ? "eth0" : "lo");
    }
}
