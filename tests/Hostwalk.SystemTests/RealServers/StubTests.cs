using System.Collections.Concurrent;
using System.Diagnostics;

namespace Hostwalk.SystemTests.RealServers;

/// <summary>
/// Diagnoses through the real stubs, which tests/get-stubs unpacks. Behind them stand a router on eth0 and a VPN's server on
/// tun0, which alone knows the names under corp.example.
/// </summary>
public class StubTests
{
    private const string Router = "192.0.2.53";
    private const string Vpn = "10.8.0.1";
    private const string Fedora = "files resolve [!UNAVAIL=return] dns";

    private static readonly string Stubs = Path.GetFullPath("artifacts/stubs");

    [Fact]
    public Task A_healthy_resolved_is_quiet_and_config_shows_its_links() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync(Fedora, eth0: $"SERVERS={Router}", tun0: $"SERVERS={Vpn}\nDOMAINS=~corp.example");
            foreach (var name in (string[])["www.example", "db.corp.example", "gone.example", "gone.corp.example", "localhost"])
            {
                (await ExplainAsync(name)).Warns("");
            }

            Assert.DoesNotContain(network.Servers.Log, query => $"{query.Server}" == Router && query.Name.Contains("corp"));
            using var resolver = new HostResolver();
            Assert.Contains(
                $"upstream {Vpn} on tun0, for corp.example",
                resolver.Configuration.Settings.Select(setting => $"{setting}")
            );
        });

    [Fact]
    public Task A_failing_upstream_is_named_behind_the_stub_and_behind_the_module() =>
        RunAsync(async network =>
        {
            network.Faults[Router] = "servfail";
            await network.StartResolvedAsync("files dns", eth0: $"SERVERS={Router}");
            (await ExplainAsync("www.example")).Warns("server-failing", $"{Router} on eth0");
            await File.WriteAllTextAsync("/etc/nsswitch.conf", $"hosts: {Fedora}\n");
            (await ExplainAsync("www.example")).Warns("server-failing", $"{Router} on eth0");
        });

    [Fact]
    public Task A_routing_rule_that_hides_a_name_is_named() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync(Fedora, eth0: $"SERVERS={Router}\nDOMAINS=~.", tun0: $"SERVERS={Vpn}");
            (await ExplainAsync("db.corp.example")).Warns("stub-hides-dns", Vpn, "\"~.\"", "~corp.example");
            (await ExplainAsync("files.office.local")).Warns("");
            (await ExplainAsync("dangling.example")).Warns("dangling-cname", "gone.example");
            await File.WriteAllTextAsync("/etc/hosts", "192.0.2.99 www.example\n");
            (await ExplainAsync("www.example")).Warns("hosts-hides-dns", "192.0.2.80");
        });

    [Fact]
    public Task A_local_name_that_no_routing_domain_claims_is_left_to_multicast() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync(Fedora, eth0: $"SERVERS={Router}");
            (await ExplainAsync("files.office.local")).Warns("stub-hides-dns", "multicast", "default-route eth0 yes");
            (await ExplainAsync("gone.local")).Warns("");
            (await ExplainAsync("gone")).Warns("");
        });

    [Fact]
    public Task The_advised_routing_domain_breaks_no_other_name() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync(Fedora, eth0: $"SERVERS={Router}\nDOMAINS=~office.local\nDEFAULT_ROUTE=yes");
            Assert.Empty(await ExplainAsync("files.office.local"));
            Assert.Empty(await ExplainAsync("www.example"));
        });

    [Fact]
    public Task A_resolved_without_a_default_route_is_named() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync("files dns", eth0: $"SERVERS={Router}\nDOMAINS=~office.local");
            (await ExplainAsync("www.example")).Warns("stub-hides-dns", "default-route eth0 yes");
        });

    [Fact]
    public Task A_local_name_that_both_a_module_and_resolved_keep_from_DNS_has_two_causes() =>
        RunAsync(async network =>
        {
            // A module that is not installed is unavailable, so this action ends every look-up.
            await network.StartResolvedAsync("files mdns6_minimal [!SUCCESS=return] dns", eth0: $"SERVERS={Router}");
            (await ExplainAsync("files.office.local")).Warns("source-hides-dns stub-hides-dns", "192.0.2.9");
        });

    [Fact]
    public Task The_module_is_followed_where_resolved_does_not_listen() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync(Fedora, eth0: $"SERVERS={Router}", listens: false);
            (await ExplainAsync("dangling.example")).Warns("dangling-cname", "gone.example");
            network.Faults[Router] = "servfail";
            (await ExplainAsync("www.example")).Warns("server-failing", Router);
        });

    [Fact]
    public Task A_useless_hosts_line_is_named_where_only_resolved_reads_the_file() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync("resolve [!UNAVAIL=return] files dns", eth0: $"SERVERS={Router}");
            await File.WriteAllTextAsync("/etc/hosts", "192.0.2.99 *.dev.example\n");
            (await ExplainAsync("app.dev.example")).Warns("hosts-wildcard");
        });

    [Fact]
    public Task A_resolved_without_a_server_is_named() =>
        RunAsync(async network =>
        {
            await network.StartResolvedAsync("files dns", eth0: "");
            (await ExplainAsync("www.example")).Warns("no-server", "systemd-resolved");
        });

    [Fact]
    public Task Dnsmasq_is_followed_to_its_upstreams() =>
        RunAsync(async network =>
        {
            Need(Shell.Find("dnsmasq") is not null, "dnsmasq");
            await File.WriteAllTextAsync("/etc/resolv.conf", "nameserver 127.0.0.1\noptions timeout:1 attempts:1\n");
            string[] options =
            [
                "--user=root",
                "--pid-file=",
                "--bind-interfaces",
                "--listen-address=127.0.0.1",
                $"--server=/vpn.example/{Vpn}",
            ];
            await network.StartAsync(
                "127.0.0.1",
                [Shell.Find("dnsmasq"), "-k", "-C", "/dev/null", "-R", "-S", Router, .. options]
            );
            (await ExplainAsync("www.example")).Warns("");
            (await ExplainAsync("db.corp.example")).Warns("stub-hides-dns", $"server=/corp.example/{Vpn}");
            network.Faults[Router] = "drop";
            (await ExplainAsync("new.example")).Warns("server-failing", "dnsmasq", $"{Router} (timed out)");
        });

    [Fact]
    public Task Aardvark_is_quiet_and_a_container_of_another_network_gets_advice() =>
        RunAsync(async network =>
        {
            await Shell.ScriptAsync(
                $"""
                mkdir /run/networks; printf '192.0.2.1\n1f2e 192.0.2.3  web\n3d4c 192.0.2.1  monet\n' >/run/networks/shop
                echo nameserver {Router} >/run/outer.conf; printf 'search dns.podman\nnameserver 192.0.2.1\n' >/etc/resolv.conf
                """
            );
            var start =
                $"mount -n --bind /run/outer.conf /etc/resolv.conf; {Stubs}/usr/lib/podman/aardvark-dns --config /run/networks --port 53 run";
            await network.StartAsync(
                "192.0.2.1",
                ["unshare", "--mount", "--pid", "--kill-child", "sh", "-c", $"{start}; sleep 120"]
            );
            Assert.Empty(await ExplainAsync("web"));
            Assert.Empty(await ExplainAsync("www.example"));
            Assert.Contains(await ExplainAsync("cache"), finding => finding.Code == "container-name");
        });

    private static async Task<IReadOnlyList<Finding>> ExplainAsync(string name)
    {
        using var resolver = new HostResolver();
        return (await resolver.ExplainAsync(name)).Findings;
    }

    private static Task RunAsync(Func<StubNetwork, Task> test)
    {
        Need(Environment.IsPrivilegedProcess && Directory.Exists(Stubs), "root, and the servers that tests/get-stubs unpacks");
        var libraries = Directory
            .GetDirectories($"{Stubs}/usr/lib", "*-linux-gnu")
            .Concat(Directory.GetDirectories($"{Stubs}/lib", "*-linux-gnu"));
        return Isolated.OnPrivateHostAsync(
            async () =>
            {
                await PrivateHost.BecomeAsync("monet", ("hosts", "127.0.0.1 localhost\n"));
                await Shell.ScriptAsync(
                    $"""
                    ip address add {Router}/24 dev eth0
                    ip link add tun0 type veth peer name tun1; ip link set tun0 up; ip link set tun1 up; ip address add {Vpn}/24 dev tun0
                    """
                );
                using var network = new StubNetwork();
                await test(network);
            },
            [
                new("LD_LIBRARY_PATH", string.Join(':', libraries.SelectMany(folder => (string[])[folder, $"{folder}/systemd"]))),
                .. from name in (string[])["http_proxy", "https_proxy", "all_proxy"]
                from spelling in (string[])[name, name.ToUpperInvariant()]
                select new KeyValuePair<string, string>(spelling, null),
            ]
        );
    }

    private sealed class StubNetwork : IDisposable
    {
        private readonly List<Process> _stubs = [];

        public StubNetwork()
        {
            var open = new Dictionary<string, ZoneEntry>
            {
                ["www.example"] = ZoneEntry.Of("192.0.2.80"),
                ["files.office.local"] = ZoneEntry.Of("192.0.2.9"),
                ["dangling.example"] = new() { Cname = "gone.example" },
            };
            var router = new Zone(open, Faults);
            var vpn = new Zone(
                new Dictionary<string, ZoneEntry>(open) { ["db.corp.example"] = ZoneEntry.Of("10.8.0.7") },
                Faults
            );
            Servers = new(
                inquiry => ($"{inquiry.Server}" == Vpn ? vpn : router).Respond(inquiry),
                [IPAddress.Parse(Router), IPAddress.Parse(Vpn)],
                53
            );
        }

        public ConcurrentDictionary<string, string> Faults { get; } = [];

        public NameServers Servers { get; }

        // It takes its links' settings from the files that it has left itself, as after a restart.
        public async Task StartResolvedAsync(string sources, string eth0, string tun0 = "", bool listens = true)
        {
            await Shell.ScriptAsync(
                $"""
                rm -rf /etc/passwd /etc/group /etc/systemd; mkdir -p /etc/systemd /run/systemd/resolve/netif
                echo systemd-resolve:x:990:990::/:/bin/false >/etc/passwd; echo systemd-resolve:x:990: >/etc/group
                printf '[Resolve]\nFallbackDNS=\nDNSSEC=no\nLLMNR=no\nMulticastDNS=no\n' >/etc/systemd/resolved.conf
                echo DNSStubListener={listens} >>/etc/systemd/resolved.conf
                echo '{eth0}' >/run/systemd/resolve/netif/$(ip -o link show eth0 | cut -d: -f1)
                echo '{tun0}' >/run/systemd/resolve/netif/$(ip -o link show tun0 | cut -d: -f1)
                chown -R 990:990 /run/systemd/resolve
                echo 'hosts: {sources}' >/etc/nsswitch.conf; ln -s /run/systemd/resolve/stub-resolv.conf /etc/resolv.conf
                """
            );
            _stubs.Add(Shell.Start([$"{Stubs}/lib/systemd/systemd-resolved"]));
            await UntilAsync(() => Path.Exists("/run/systemd/resolve/io.systemd.Resolve"));
            await UntilAsync(() => File.Exists("/run/systemd/resolve/stub-resolv.conf"));
        }

        public Task StartAsync(string address, string[] command)
        {
            _stubs.Add(Shell.Start(command));
            return Shell.ScriptAsync(
                $"timeout 30 sh -c 'until ss -Hlun src {address} sport = 53 | grep -q .; do sleep 0.05; done'"
            );
        }

        public void Dispose()
        {
            _stubs.ForEach(stub => stub.Kill());
            Servers.Dispose();
        }
    }
}
