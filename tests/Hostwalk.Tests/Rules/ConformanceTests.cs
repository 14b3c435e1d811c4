namespace Hostwalk.Tests.Rules;

/// <summary>
/// Replays the recorded cases in this process. Those of NSS modules need a real host, and run in <see cref="Hosts.ModuleTests"/>.
/// </summary>
public class ConformanceTests
{
    private static readonly ILookup<string, Case> Cases = (
        from path in Directory.GetFiles(Path.Join(Repository.Root, "tests/conformance"), "*.jsonl")
        where !path.EndsWith("nss-modules.jsonl", StringComparison.Ordinal)
        from each in Case.Read(path)
        select (File: Path.GetFileNameWithoutExtension(path), Case: each)
    ).ToLookup(entry => entry.File, entry => entry.Case);

    public static TheoryData<string> Files => [.. Cases.Select(file => file.Key)];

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
            from each in Cases[file]
            from profile in each.Expect.Keys
            from run in each.Runs(profile)
            select (each, run)
        ).ToArray();
        var differences = new string[runs.Length];
        await Parallel.ForAsync(0, runs.Length, new ParallelOptions { MaxDegreeOfParallelism = 24 }, async (index, _) =>
        {
            var (each, (arguments, expected)) = runs[index];
            var actual = await ObserveAsync(
                each,
                isParallel ? [arguments[0], "--parallel-search", .. arguments[1..]] : arguments
            );
            var found = (isParallel ? expected with { Asked = null } : expected).Differences(actual);
            differences[index] = string.Concat(found.Select(line => $"{each.Id} {arguments[3]} {line}\n"));
        });
        Assert.NotEmpty(runs);
        return string.Concat(differences);
    }

    private static async Task<Outcome> ObserveAsync(Case each, string[] arguments)
    {
        var host = new TestHost(resolvConf: null)
        {
            HostName = each.HostName,
            Time = TimeProvider.System,
            Network = { Kind = each.Network },
        };
        each.FileBytes().ToList().ForEach(file => host.Write(file.Key, file.Value));
        each.Env.ToList().ForEach(variable => host.Variables[variable.Key] = variable.Value);
        each.Zone.ToList().ForEach(entry => host.Zone[entry.Key] = entry.Value);
        each.Servers.ToList().ForEach(server => host.Faults[server.Key] = server.Value);
        var ending = await host.RunAsync(arguments);
        await Task.Factory.StartNew(host.Dispose, TaskCreationOptions.LongRunning);
        return Outcome.Of(ending.Output, host.Servers.Asked, index => index == FakeNetwork.Eth0 ? "eth0" : "lo");
    }
}
