using System.Net.NetworkInformation;

namespace Hostwalk.Lab;

/// <summary>One run of a program on the host that a case describes, and what it must give.</summary>
internal sealed record Trial(Case Case, string Profile, string[] Command, Outcome Expected, bool UsesMeantFiles = false);

/// <summary>
/// Runs recorded cases on private hosts, against the command or against the resolvers that they were recorded from.
/// </summary>
internal static class LiveCases
{
    private const string ShareVariable = "HOSTWALK_SHARE";
    private const int Hosts = 8;
    private const int SecondsPerCase = 25;

    private static readonly string[] Variables =
    [
        "LOCALDOMAIN",
        "HOSTALIASES",
        "RES_OPTIONS",
        "RESOLV_MULTI",
        "RESOLV_HOST_CONF",
        "GODEBUG",
    ];

    public static IEnumerable<Trial> OfCommand(IEnumerable<Case> cases, string command) =>
        from each in cases
        from profile in each.Expect.Keys
        from run in each.Runs(profile)
        select new Trial(each, profile, [command, .. run.Arguments], run.Expected);

    public static IEnumerable<Trial> OfProbe(IEnumerable<Case> cases, string profile, string[] probe) =>
        from each in cases
        from recording in new[] { each.Expect, each.ExpectForgiving }
        where recording.ContainsKey(profile)
        select new Trial(
            each,
            profile,
            [.. probe, each.Family, each.Name],
            recording[profile],
            recording == each.ExpectForgiving
        );

    /// <summary>A probe under <c>hostwalk run</c> must get what it gets alone, unless that is unsafe.</summary>
    public static IEnumerable<Trial> OfProbeUnder(IEnumerable<Case> cases, string command, string probe) =>
        from each in cases
        where each.Expect.ContainsKey("glibc") && each.Family != "txt" && !each.Unsafe.Contains("glibc")
        select new Trial(each, "glibc", [command, "run", "--exact", "--", probe, each.Family, each.Name], each.Expect["glibc"]);

    /// <summary>
    /// Starts this program again on several private hosts, each of which takes its share, and reports every difference.
    /// </summary>
    public static async Task<int> RunAsync(Trial[] trials, string[] args)
    {
        if (Environment.GetEnvironmentVariable(ShareVariable) is { } share)
        {
            foreach (var (_, trial) in trials.Index().Where(entry => $"{entry.Index % Hosts}" == share))
            {
                Console.WriteLine(
                    $"{trial.Profile}\t{trial.Case.Id}\t{string.Join("; ", trial.Expected.Differences(await ObserveAsync(trial)))}"
                );
            }

            return 0;
        }

        var endings = await Task.WhenAll(
            Enumerable
                .Range(0, Hosts)
                .Select(host =>
                    Shell.RunAsync(PrivateHost.Command([.. Shell.Self, .. args]), [new(ShareVariable, $"{host}")], seconds: 3600)
                )
        );
        await Console.Error.WriteAsync(string.Concat(endings.Select(ending => ending.Error).Distinct()));
        var results = endings
            .SelectMany(ending => ending.Output.Split('\n'))
            .Select(line => line.Split('\t', 3))
            .Where(fields => fields.Length == 3)
            .ToArray();
        foreach (var fields in results.Where(fields => fields[2] != ""))
        {
            Console.WriteLine($"{fields[1]} [{fields[0]}] {fields[2]}");
        }

        var agreed = results.Where(fields => fields[2] == "").ToLookup(fields => fields[0]);
        Console.WriteLine(
            string.Join(
                ", ",
                trials.CountBy(trial => trial.Profile).Select(all => $"{all.Key} {agreed[all.Key].Count()}/{all.Value}")
            )
        );
        return trials.Length > 0 && agreed.Sum(profile => profile.Count()) == trials.Length ? 0 : 1;
    }

    private static async Task<Outcome> ObserveAsync(Trial trial)
    {
        var each = trial.Case;
        await PrivateHost.BecomeAsync(each.HostName, each.FileBytes(trial.UsesMeantFiles), each.Network);
        var open = Array.FindAll(Case.Addresses, address => each.Servers.GetValueOrDefault($"{address}") != "closed");
        var servers = new NameServers(new Zone(each.Zone, each.Servers).Respond, open, port: 53);
        var ending = await Shell.RunAsync(
            trial.Command,
            Variables.ToDictionary(name => name, each.Env.GetValueOrDefault),
            SecondsPerCase
        );
        servers.Dispose();
        return Outcome.Of(ending.Output, servers.Asked, InterfaceName);
    }

    private static string InterfaceName(long index) =>
        Array
            .Find(NetworkInterface.GetAllNetworkInterfaces(), link => IPAddress.Parse($"fe80::%{link.Name}").ScopeId == index)
            ?.Name
        ?? $"{index}";
}
