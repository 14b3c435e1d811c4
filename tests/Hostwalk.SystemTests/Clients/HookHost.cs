namespace Hostwalk.SystemTests.Clients;

/// <summary>A private host whose name server the system and the resolver share, and C programs to run on it.</summary>
internal sealed class HookHost
{
    private HookHost() { }

    public System.Collections.Concurrent.ConcurrentDictionary<string, ZoneEntry> Zone { get; } =
        new()
        {
            ["db.example"] = ZoneEntry.Of("198.51.100.1", "2001:db8::7"),
            ["four.example"] = ZoneEntry.Of("198.51.100.4"),
            ["www.example"] = new() { Cname = "edge.example" },
            ["edge.example"] = new() { Cname = "four.example" },
            ["empty.example"] = new(),
            ["broken.example"] = new() { Fault = "servfail" },
            ["big.example"] = ZoneEntry.Of([.. Enumerable.Range(1, 250).Select(i => $"203.0.113.{i}")]) with { TimeToLive = 0 },
            ["4.100.51.198.in-addr.arpa"] = new() { Ptr = ["four.example"] },
            ["9.100.51.198.in-addr.arpa"] = new() { Fault = "servfail" },
            ["lithium.cchem.berkeley.edu"] = ZoneEntry.Of("198.51.100.3"),
        };

    public NameServers Servers { get; private set; }

    public static Task RunAsync(Func<HookHost, Task> test, string sources = "files dns") =>
        Isolated.OnPrivateHostAsync(
            async () =>
            {
                await PrivateHost.BecomeAsync(
                    "monet.CS.Berkeley.EDU",
                    ("nsswitch.conf", $"hosts: {sources}\n"),
                    ("resolv.conf", "options attempts:1\n"),
                    ("host.conf", "multi on\n"),
                    ("hosts", "127.0.0.1 localhost\n192.0.2.8 listed.example listed other\n192.0.2.9 second listed\n")
                );
                var host = new HookHost();
                using var servers = new NameServers(
                    new Zone(host.Zone, new Dictionary<string, string>()).Respond,
                    [IPAddress.Loopback],
                    port: 53
                );
                host.Servers = servers;
                await test(host);
            },
            [new("LD_LIBRARY_PATH", "/etc")],
            needs: ["gcc"]
        );

    /// <summary>Compiles into /etc, which is the private host's own.</summary>
    public static async Task<string> CompileAsync(string file, string source, string compiler = "gcc -shared -fPIC")
    {
        await File.WriteAllTextAsync("/run/source.c", source);
        await Shell.ScriptAsync($"{compiler} -w -o /etc/{file} /run/source.c");
        return $"/etc/{file}";
    }
}
