using System.Text.Json;

namespace Hostwalk.Bench;

internal sealed record Work(string Title, Func<Task> RunAsync);

/// <summary>Everything that is measured. Each piece of work sets up the private host as it needs it.</summary>
/// <param name="hostwalk">The native command.</param>
/// <param name="tool">The command as the tool package installs it.</param>
/// <param name="userProgram">The program in bench/user, built against the packages.</param>
/// <param name="serviceProgram">The same for bench/service.</param>
internal sealed class Works(string hostwalk, string tool, string userProgram, string serviceProgram)
{
    private const string Pod = "search shop.svc.cluster.local svc.cluster.local cluster.local\noptions ndots:5\n";

    private static readonly string[] Managed = [Resolvers.Ours, Resolvers.SystemDns, Resolvers.DnsClient];
    private static readonly string[] Everyone = [.. Managed, .. Drive.Native];
    private static readonly string[] Pair = [Resolvers.Ours, Resolvers.SystemDns];
    private static readonly string[] Caching = [Resolvers.Ours, Resolvers.DnsClient];
    private static readonly string[] OneCore = ["taskset", "-c", "0"];

    private static readonly (string Title, string Path, int Count, int AtOnce)[] SteadyLoads =
    [
        ("singly", "/", 10_000, 1),
        ("32 at once", "/", 32_000, 32),
        ("200 chunks of 50 bytes", "/chunks", 2000, 1),
        ("bodies of 1 MiB", "/large", 1000, 1),
    ];

    public Work[] All =>
        [
            new("The first look-up", () => LoadAsync(Managed, new("first", 1, 1))),
            new("The first 3,000 names", () => LoadAsync(Managed, new("young", 3000, 64))),
            new("One look-up every 20 ms", () => LoadAsync(Managed, new("sparse", 150, 1))),
            new("64 in flight after calm", () => LoadAsync(Everyone, new("calm", 30_000, 64))),
            new("Uncached, 64 in flight", () => LoadAsync(Everyone, new("warm", 50_000, 64))),
            new("Uncached, one at a time", () => LoadAsync(Everyone, new("warm", 20_000, 1))),
            new("1,000 in flight, 20 ms replies", () =>
                LoadAsync([.. Everyone.Except([Resolvers.SystemDns])], new("warm", 30_000, 1000) { Delay = 20 })
            ),
            new("1,000 names at once, 20 ms replies", () => LoadAsync(Pair, new("warm", 1000, 1000) { Delay = 20 })),
            new("On one core, 64 at a time", () => LoadAsync(Pair, new("warm", 20_000, 64) { Prefix = OneCore })),
            new("On one core, singly", () => LoadAsync(Pair, new("warm", 10_000, 1) { Prefix = OneCore })),
            new("Beside a busy neighbour, 64 at a time", () => BesideNeighbourAsync(new("warm", 20_000, 64))),
            new("Beside a busy neighbour, singly", () => BesideNeighbourAsync(new("warm", 10_000, 1))),
            new("An outside name in a pod, 5 ms replies", () =>
                LoadAsync(
                    [Resolvers.OursInParallel, .. Pair, .. Drive.Native],
                    new("warm", 100, 1) { Delay = 5, ResolvConf = Pod }
                )
            ),
            new("The hook, on a repeated name", () =>
                LoadAsync(
                    [Resolvers.Hooked, Resolvers.BlockingSystemDns],
                    new("repeated", 200, 1) { Delay = 5, ResolvConf = Pod }
                )
            ),
            new("The first request", () => FirstRequestAsync()),
            new("The first request, from the process's start", () => FirstRequestAsync("from-start")),
            new("Kept alive, with AddHostwalk", () => SteadyRequestsAsync("http", 10_000)),
            .. from version in (string[])["1.1", "2.0"]
            from load in SteadyLoads
            select new Work(
                $"Kept alive, HTTP/{version}, {load.Title}",
                () => SteadyRequestsAsync($"{version}{load.Path}", load.Count, load.AtOnce)
            ),
            new("Kept alive, through service discovery", () => SteadyRequestsAsync("discovery", 10_000)),
            new("Kept alive, through YARP", () => SteadyRequestsAsync("yarp", 5000)),
            new("Kept alive, through gRPC", () => SteadyRequestsAsync("grpc", 5000)),
            new("Over TLS, singly", () => EncryptedLoads.RunAsync(userProgram, "TLS", 100, 1)),
            new("Over TLS, 64 at a time", () => EncryptedLoads.RunAsync(userProgram, "TLS", 5000, 64)),
            new("Over HTTPS, singly", () => EncryptedLoads.RunAsync(userProgram, "HTTPS", 2000, 1)),
            new("Over HTTPS, 64 at a time", () => EncryptedLoads.RunAsync(userProgram, "HTTPS", 10_000, 64)),
            new("Starting a program with run", StartProgramAsync),
            new("The command on a list of 100,000 names", ListAsync),
            new("The command on localhost", () => HostsCommandAsync(lines: 0, repeats: 30, withGo: false)),
            new("The command on 100,000 hosts lines", () => HostsCommandAsync(100_000, repeats: 10)),
            new("The command on 1,000,000 hosts lines", () => HostsCommandAsync(1_000_000, repeats: 3)),
            new("The command on 10,000,000 hosts lines", () => HostsCommandAsync(10_000_000, repeats: 1, withGo: false)),
            new("A long-lived resolver on a large hosts file", HostsLookups.RunAsync),
            new("A cache hit", () => LoadAsync(Caching, new("hits", 10_000_000, 1))),
            new("A cache hit on two threads", () => LoadAsync(Caching, new("hits", 10_000_000, 2))),
            new("10,000 watched names", Watches.RunAsync),
        ];

    private Task LoadAsync(string[] resolvers, Drive drive) =>
        WithResponderAsync(drive.Delay, drive.ResolvConf, () =>
            Contest.RunAsync(
                drive.Count,
                [.. resolvers.Select(name => new Contender(name, () => drive.RunAsync(name, userProgram)))]
            )
        );

    private Task FirstRequestAsync(params string[] flags) =>
        WithResponderAsync(0, "", () => HttpRequests.FirstAsync(serviceProgram, flags));

    private Task SteadyRequestsAsync(string client, int count, int atOnce = 1) =>
        WithResponderAsync(0, "", () => HttpRequests.SteadyAsync(serviceProgram, client, count, atOnce));

    // One at a time with a pause, so that the last run's helper has ended.
    private async Task StartProgramAsync()
    {
        const int Count = 15;
        async Task<Lap> RunAsync(params string[] command)
        {
            var laps = new List<Lap>();
            for (var i = 0; i < Count; i++)
            {
                laps.Add(await TimeAsync([.. command, "echo", "ok"], 1, line => line == "ok"));
                await Task.Delay(100);
            }

            return new(laps.Sum(lap => lap.Right), laps.Sum(lap => lap.Seconds));
        }

        await BecomeAsync("");
        await Contest.RunAsync(
            Count,
            new(Resolvers.Ours, () => RunAsync(hostwalk, "run", "--")),
            new("env", () => RunAsync("env"))
        );
    }

    private async Task BesideNeighbourAsync(Drive drive)
    {
        using var neighbour = Shell.Start(["timeout", "300", "sh", "-c", "while :; do :; done"]);
        try
        {
            await LoadAsync(Pair, drive);
        }
        finally
        {
            neighbour.Kill(entireProcessTree: true);
        }
    }

    private static async Task WithResponderAsync(int delay, string resolvConf, Func<Task> work)
    {
        await BecomeAsync("", resolvConf);
        using var responder = Shell.Start([.. Peers.Command("responder"), $"{delay}", "900"]);
        try
        {
            await Shell.ScriptAsync("timeout 10 sh -c 'until ss -Hlun sport = 53 | grep -q .; do sleep 0.01; done'");
            await work();
        }
        finally
        {
            responder.Kill();
            await responder.WaitForExitAsync();
        }
    }

    private static Task BecomeAsync(string hosts, string resolvConf = "") =>
        PrivateHost.BecomeAsync(
            "bench",
            ("resolv.conf", $"nameserver 127.0.0.1\n{resolvConf}"),
            ("hosts", $"127.0.0.1 localhost\n{hosts}"),
            ("nsswitch.conf", "hosts: files dns\n"),
            ("host.conf", "multi on\n")
        );

    // A shell starts the runs and times them, since starting a process from .NET costs as much as the fastest of them.
    private static async Task<Lap> TimeAsync(string[] command, int repeats, Func<string, bool> isRight)
    {
        const string Script =
            "start=$EPOCHREALTIME; for ((i = 0; i < $0; i++)); do \"$@\"; done >/etc/printed; echo $start $EPOCHREALTIME";
        var times = (await Shell.RunAsync(["bash", "-c", Script, $"{repeats}", .. command], [new("LC_ALL", "C")])).Output.Split(
            ' '
        );
        return new(
            File.ReadLines("/etc/printed").Count(isRight),
            double.Parse(times[1], provider: null) - double.Parse(times[0], provider: null)
        );
    }

    private Task ListAsync() => WithResponderAsync(0, "", async () =>
        {
            const int Count = 100_000;
            await File.WriteAllLinesAsync("/etc/names", Enumerable.Range(0, Count).Select(i => $"h{i}{Drive.Suffix}"));
            static bool IsRight(string line) =>
                Resolvers.IsRight([
                    .. JsonElement
                        .Parse(line)
                        .GetProperty("addresses")
                        .EnumerateArray()
                        .Select(address => IPAddress.Parse($"{address}")),
                ]);

            await Contest.RunAsync(
                Count,
                new(Resolvers.Ours, () => TimeAsync([hostwalk, "resolve", "--json", "--file", "/etc/names"], 1, IsRight)),
                new("glibc", () => new Drive("", Count, 64).RunAsync("glibc", userProgram))
            );
        });

    private async Task HostsCommandAsync(int lines, int repeats, bool withGo = true)
    {
        await BecomeAsync(HostsLookups.BlockList(lines));
        var (name, address) = lines == 0 ? ("localhost", "127.0.0.1") : (HostsLookups.LastName, HostsLookups.LastAddress);
        Contender Runs(string label, params string[] command) =>
            new(label, () =>
                TimeAsync([.. command, name], repeats, line =>
                    line.Contains(address) && !line.Contains("DGRAM") && !line.Contains("RAW")
                )
            );

        Contender[] contenders =
        [
            Runs(Resolvers.Ours, hostwalk),
            Runs("getent ahosts", "getent", "ahosts"),
            .. lines == 0 ? [Runs("Hostwalk, the tool", tool)] : Array.Empty<Contender>(),
            .. withGo ? [Runs("Go", [.. Peers.Command("probe-go"), "any"])] : Array.Empty<Contender>(),
        ];
        await Contest.RunAsync(repeats, contenders);
    }
}
