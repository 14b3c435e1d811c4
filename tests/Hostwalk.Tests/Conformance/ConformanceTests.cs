namespace Hostwalk.Tests.Conformance;

/// <summary>
/// Replays the recorded cases in the simulation, where a timeout takes no time. Those of NSS modules are among the system tests,
/// and CI also runs every case against the native command over real sockets.
/// </summary>
public class ConformanceTests
{
    public static TheoryData<string> Files => [.. RecordedCases.ByFile.Select(file => file.Key)];

    [Theory]
    [MemberData(nameof(Files))]
    public void Each_profile_gives_the_recorded_result_and_asks_the_recorded_names(string file)
    {
        var differences = string.Concat(RecordedCases.ByFile[file].Select(Replay));
        Assert.True(differences == "", differences);
    }

    // A parallel search must give the same result, though it asks more names.
    private static string Replay(Case each)
    {
        using var root = new TemporaryRoot();
        foreach (var (name, bytes) in each.FileBytes())
        {
            root.Write(name, bytes);
        }

        var runs = (
            from profile in each.Expect.Keys
            from run in each.Runs(profile)
            from isParallel in (bool[])[false, true]
            let actual = Observe(each, root, profile, isExact: run.Arguments.Contains("--exact"), isParallel)
            let expected = isParallel ? run.Expected with { Asked = null } : run.Expected
            let label = $"{each.Id} {profile}{(isParallel ? " in parallel" : "")}"
            select string.Concat(expected.Differences(actual).Select(line => $"{label} {line}\n"))
        ).ToArray();
        Assert.NotEmpty(runs);
        return string.Concat(runs);
    }

    private static Outcome Observe(Case each, TemporaryRoot root, string profile, bool isExact, bool isParallel)
    {
        var zone = new Zone(each.Zone, each.Servers);
        using var host = new SimulatedHost(new(1), null, inquiry => (zone.ReplyTo(inquiry), default), options =>
        {
            options.Profile = Enum.Parse<ResolverProfile>(profile, ignoreCase: true);
            options.ReadExactly = isExact;
            options.ParallelSearch = isParallel;
            options.Machine = options.Machine with
            {
                Root = new(root.Folder),
                Variable = each.Env.GetValueOrDefault,
                HostName = () => each.HostName,
            };
        });
        host.Network.Host = new FakeNetwork(0, each.Servers) { Kind = each.Network };
        host.Network.Faults = new()
        {
            Latency = Seconds(0.001),
            IsClosed = server => !Case.Addresses.Contains(server) || each.Servers.GetValueOrDefault($"{server}") == "closed",
        };

        var resolution = host.Await(RecordedCases.AskAsync(host.Resolver, each));
        return RecordedCases.OutcomeOf(resolution, [.. host.Queries.Select(query => query.Name).Distinct()]);
    }
}
