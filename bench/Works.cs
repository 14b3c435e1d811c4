using System.Text.Json;

namespace Hostwalk.Bench;

internal sealed record Work(string Title, Func<Task> RunAsync);

/// <summary>Everything that is measured. Each piece of work sets up the private host as it needs it.</summary>
internal sealed class Works(string hostwalk)
{
    private const string Suffix = ".bench.test";
    private const string Pod = "search shop.svc.cluster.local svc.cluster.local cluster.local\noptions ndots:5\n";

    private static readonly string[] Native = ["glibc", "c-ares", "Go"];
    private static readonly string[] Everyone = [Load.Ours, Load.SystemDns, Load.DnsClient, .. Native];

    public Work[] All =>
        [
            new("Uncached, 64 in flight", () => LoadAsync(Everyone, 50_000, 64)),
            new("Uncached, one at a time", () => LoadAsync(Everyone, 20_000, 1)),
            new("1,000 in flight, 20 ms replies", () =>
                LoadAsync([.. Everyone.Except([Load.SystemDns])], 30_000, 1000, delay: 20)
            ),
            new("1,000 names at once, 20 ms replies", () => LoadAsync([Load.Ours, Load.SystemDns], 1000, 1000, delay: 20)),
            new("An outside name in a pod, 5 ms replies", () =>
                LoadAsync([Load.OursInParallel, Load.Ours, Load.SystemDns, .. Native], 100, 1, delay: 5, Pod)
            ),
            new("The command on a list of 100,000 names", ListAsync),
            new("The command on localhost", () => HostsCommandAsync(lines: 0, repeats: 200, withGo: false)),
            new("The command on 100,000 hosts lines", () => HostsCommandAsync(100_000, repeats: 10)),
            new("The command on 1,000,000 hosts lines", () => HostsCommandAsync(1_000_000, repeats: 3)),
            new("The command on 10,000,000 hosts lines", () => HostsCommandAsync(10_000_000, repeats: 1, withGo: false)),
            new("A long-lived resolver on a large hosts file", HostsLookups.RunAsync),
            new("A cache hit", () => WithResponderAsync(0, "", CacheHits.RunAsync)),
        ];

    private static Task LoadAsync(string[] resolvers, int count, int width, int delay = 0, string resolvConf = "") =>
        WithResponderAsync(delay, resolvConf, () =>
            Contest.RunAsync(count, [.. resolvers.Select(name => new Contender(name, () => DriveAsync(name, count, width)))])
        );

    private static async Task<Lap> DriveAsync(string resolver, int count, int width)
    {
        string[] driver = Native.Contains(resolver)
            ? Peers.Command($"load-{resolver.Replace("-", "").ToLowerInvariant()}")
            : [.. Shell.Self, "load", resolver];
        var ending = await Shell.RunAsync([.. driver, $"{count}", $"{width}", Suffix]);
        return ending.Code == 0 && ending.Output.Trim().Split(' ', 3) is [var right, var seconds, .. var remarks]
            ? new(int.Parse(right, provider: null), double.Parse(seconds, provider: null), string.Concat(remarks))
            : throw new InvalidOperationException($"{resolver} failed: {ending}");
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
            await File.WriteAllLinesAsync("/etc/names", Enumerable.Range(0, Count).Select(i => $"h{i}{Suffix}"));
            static bool IsRight(string line) =>
                Load.IsRight([
                    .. JsonElement
                        .Parse(line)
                        .GetProperty("addresses")
                        .EnumerateArray()
                        .Select(address => IPAddress.Parse($"{address}")),
                ]);

            await Contest.RunAsync(
                Count,
                new(Load.Ours, () => TimeAsync([hostwalk, "resolve", "--json", "--file", "/etc/names"], 1, IsRight)),
                new("glibc", () => DriveAsync("glibc", Count, 64))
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
            Runs(Load.Ours, hostwalk),
            Runs("getent ahosts", "getent", "ahosts"),
            Runs("Go", [.. Peers.Command("probe-go"), "any"]),
        ];
        await Contest.RunAsync(repeats, withGo ? contenders : contenders[..^1]);
    }
}
