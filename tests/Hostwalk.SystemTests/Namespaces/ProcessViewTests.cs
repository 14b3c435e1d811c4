using System.Diagnostics;

namespace Hostwalk.SystemTests.Namespaces;

/// <summary>What another process can read and which resolver it uses, each beside what the kernel or Go really does.</summary>
public class ProcessViewTests
{
    private static readonly (string, string) Hosts = ("hosts", "127.0.0.1 localhost\n");

    private const string Service = "setpriv --reuid 4711 --regid 4711 --groups 4712";

    [Fact]
    public Task A_file_counts_only_if_the_process_may_read_it() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            Need(Environment.IsPrivilegedProcess && Shell.Find("setfacl") is not null, "root and acl");
            (string Change, string Identity)[] trials =
            [
                ("chmod 600 hosts", Service),
                ("chmod 640 hosts; chgrp 4712 hosts", Service),
                ("chmod 604 hosts; chgrp 4712 hosts", Service),
                ("chmod 044 hosts; chown 4711 hosts", Service),
                ("chmod 700 .", Service),
                ("chmod 711 .", Service),
                ("chmod 600 hosts; setfacl -m u:4711:r hosts", Service),
                ("chmod 600 hosts; setfacl -m g:4712:r,m::- hosts", Service),
                ("chmod 600 hosts; chown 9 hosts", "env"),
                ("chmod 600 hosts; chown 9 hosts", "setpriv --bounding-set -all"),
                ("chmod 600 hosts; chown 9 hosts", "unshare --map-root-user"),
            ];
            var verdicts = new HashSet<bool>();
            foreach (var (change, identity) in trials)
            {
                await PrivateHost.BecomeAsync("monet", ("nsswitch.conf", "hosts: files\n"));
                await Shell.ScriptAsync(
                    $"""
                    rm -rf /run/own; mkdir -m 755 /run/own; cd /run/own
                    echo '192.0.2.9 db' >hosts; ln -s /run/own/hosts /etc/hosts; {change}
                    """
                );
                var mayRead = (await Shell.RunAsync([.. identity.Split(' '), "cat", "/etc/hosts"])).Code == 0;
                using var process = await StartAsync(identity);
                using var resolver = new HostResolver(new() { ProcessId = process.Id });
                var explanation = await resolver.ExplainAsync("db");
                Assert.Equal((change, identity, mayRead), (change, identity, explanation.Resolution.Addresses.Count > 0));
                explanation.Findings.Warns(mayRead ? "" : "file-unreadable", mayRead ? [] : ["/etc/hosts", "may not"]);
                verdicts.Add(mayRead);
            }

            Assert.Equal(2, verdicts.Count);
        });

    [Fact]
    public Task A_change_that_the_process_may_have_missed_is_told() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync("monet", Hosts, ("resolv.conf", "options no-reload\n"), ("host.conf", "multi on\n"));
            using var process = await StartAsync("env");
            IReadOnlyList<Finding> Check()
            {
                using var resolver = new HostResolver(new() { ProcessId = process.Id });
                return resolver.Check();
            }

            Assert.DoesNotContain(Check(), finding => finding.Code == "stale-view");
            await Task.Delay(Seconds(1));
            await File.WriteAllTextAsync("/etc/resolv.conf", "options no-reload\n");
            Check().Warns("stale-view", "/etc/resolv.conf", "no-reload");
            await File.WriteAllTextAsync("/etc/resolv.conf", "nameserver 127.0.0.1\n");
            Check().Notes("stale-view", "reads it again");
            await File.WriteAllTextAsync("/etc/host.conf", "multi off\n");
            Check().Warns("stale-view", "/etc/host.conf");
            await Shell.ScriptAsync("mkdir /run/nscd; touch /run/nscd/socket");
            Assert.Contains(Check(), finding => finding.Code == "stale-view" && finding.Message.Contains("nscd"));
        });

    [Fact]
    public Task A_link_that_was_turned_to_an_older_file_is_a_change() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync("monet", Hosts);
            await Shell.ScriptAsync("echo options no-reload | tee /run/a.conf >/run/b.conf");
            await Shell.ScriptAsync("ln -s a.conf /run/current; ln -s /run/current /etc/resolv.conf");
            using var process = await StartAsync("env");
            using var before = new HostResolver(new() { ProcessId = process.Id });
            before.Check().Warns("");
            await Task.Delay(Seconds(1));
            await Shell.ScriptAsync("ln -sf b.conf /run/current");
            using var after = new HostResolver(new() { ProcessId = process.Id });
            after.Check().Warns("stale-view", "/etc/resolv.conf", "no-reload");
        });

    [Fact]
    public Task A_module_that_cannot_be_run_is_a_warning_only_for_names_that_it_may_know() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            Need(Hostwalk.Resolving.NssModule.Load("myhostname") is not null, "libnss-myhostname");
            await PrivateHost.BecomeAsync("monet", ("nsswitch.conf", "hosts: files myhostname\n"));
            using var process = await StartAsync("unshare --mount");
            await Shell.ScriptAsync($"nsenter --target {process.Id} --mount mount -n -t tmpfs none /run");
            using var resolver = new HostResolver(new() { ProcessId = process.Id });
            (await resolver.ExplainAsync("monet")).Findings.Warns("module-skipped", "myhostname");
            (await resolver.ExplainAsync("gone.example")).Findings.Notes("module-skipped");

            using var neighbour = await StartAsync("unshare --mount");
            using var beside = new HostResolver(new() { ProcessId = neighbour.Id });
            Assert.Equal("myhostname", (await beside.ResolveAsync("monet")).Source);
        });

    [Fact]
    public Task Variables_that_a_process_ignores_or_hides_are_told_of() =>
        Isolated.OnPrivateHostAsync(
            async () =>
            {
                Need((await Shell.RunAsync(["setpriv", "--euid=4711", "true"])).Code == 0, "root");
                await PrivateHost.BecomeAsync("monet", ("hosts", "127.0.0.1 localhost\n"));
                using var secure = Shell.Start(["env", "LOCALDOMAIN=corp.example", "setpriv", "--euid=4711", "cat"]);
                await secure.StandardInput.WriteLineAsync("ready");
                await secure.StandardOutput.ReadLineAsync();
                using var ignoring = new HostResolver(new() { ProcessId = secure.Id });
                Assert.Equal(["db"], ignoring.Plan("db").Candidates.Select(candidate => candidate.Name));
                ignoring.Check().Warns("ignored-variable", "set-uid");

                foreach (var title in (string[])["'worker'", "'worker' . ' --queue=a' x 40"])
                {
                    using var titled = Shell.Start(["perl", "-e", $"$0 = {title}; $| = 1; print \"ready\\n\"; <STDIN>"]);
                    await titled.StandardOutput.ReadLineAsync();
                    using var hiding = new HostResolver(new() { ProcessId = titled.Id });
                    hiding.Check().Notes("environment-hidden", "LOCALDOMAIN");
                }
            },
            needs: ["perl", "setpriv"]
        );

    [Fact]
    public Task A_program_with_a_resolver_of_its_own_is_a_note() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync("monet", ("hosts", "127.0.0.1 localhost\n"));
            await Shell.ScriptAsync("cp /bin/sh /etc/nginx");
            using var process = Shell.Start(["/etc/nginx", "-c", "echo ready; read line"]);
            await process.StandardOutput.ReadLineAsync();
            using var resolver = new HostResolver(new() { ProcessId = process.Id });
            (await resolver.ExplainAsync("localhost")).Findings.Notes("own-resolver", "nginx", "search list");
        });

    [Fact]
    public Task A_want_of_ports_is_not_blamed_on_the_server() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync("monet", ("resolv.conf", "nameserver 127.0.0.1\n"));
            var narrowing = await Shell.RunAsync(["sh", "-c", "echo 40000 40000 >/proc/sys/net/ipv4/ip_local_port_range"]);
            Need(narrowing.Code == 0, "the right to narrow the range of ports");
            using var taken = new UdpClient(40000);
            using var resolver = new HostResolver();
            var explanation = await resolver.ExplainAsync("db.example");
            Assert.Contains("ports", explanation.Resolution.Reason);
            explanation.Findings.Warns("");
        });

    [Fact]
    public Task A_Go_program_with_cgo_gets_the_resolver_that_it_says_it_uses() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            Need(Shell.Find("go") is not null && Shell.Find("gcc") is not null, "go and gcc");
            await File.WriteAllTextAsync(
                "/run/ask.go",
                "package main\nimport (\"net\"; \"os\")\nfunc main() { net.LookupHost(\"db\"); println(\"ready\"); os.Stdin.Read(make([]byte, 1)) }"
            );
            await Shell.ScriptAsync("cd /run; CGO_ENABLED=1 GOTOOLCHAIN=local GOCACHE=/run/cache go build -o ask ask.go");
            (string Variable, string Options, string Sources)[] trials =
            [
                ("A=1", "rotate", "files dns"),
                ("A=1", "rotate", "files mdns4_minimal [NOTFOUND=return] dns"),
                ("A=1", "rotate", "files [NOTFOUND=return] dns"),
                ("A=1", "rotate", "dns [!UNAVAIL=return] files"),
                ("A=1", "rotate", "files resolve dns"),
                ("A=1", "no-aaaa", "files dns"),
                ("LOCALDOMAIN=", "rotate", "files dns"),
                ("RES_OPTIONS=", "rotate", "files dns"),
                ("GODEBUG=netdns=cgo+2", "rotate", "files dns"),
                ("GODEBUG=netdns=go+2", "no-aaaa", "files resolve dns"),
            ];
            foreach (var trial in trials)
            {
                await PrivateHost.BecomeAsync(
                    "monet",
                    ("resolv.conf", $"nameserver 127.0.0.1\noptions {trial.Options}\n"),
                    ("nsswitch.conf", $"hosts: {trial.Sources}\n")
                );
                using var process = Shell.Start(["env", "GODEBUG=netdns=2", trial.Variable, "/run/ask"]);
                var said = "";
                while (!said.EndsWith("ready", StringComparison.Ordinal))
                {
                    said += await process.StandardError.ReadLineAsync().WaitAsync(Patience);
                }

                using var resolver = new HostResolver(new() { ProcessId = process.Id });
                var usesLibc = said.Contains("hostLookupOrder(db) = cgo");
                Assert.Equal((trial, usesLibc ? "glibc" : "go"), (trial, resolver.Configuration.Profile));
                Assert.Equal(usesLibc, resolver.Configuration.Findings.Any(finding => finding.Code == "go-uses-libc"));
                process.Kill();
            }
        });

    // It ends when its input is closed.
    private static async Task<Process> StartAsync(string identity)
    {
        var process = Shell.Start([.. identity.Split(' '), "sh", "-c", "echo ready; exec cat"]);
        Assert.Equal("ready", await process.StandardOutput.ReadLineAsync());
        return process;
    }
}
