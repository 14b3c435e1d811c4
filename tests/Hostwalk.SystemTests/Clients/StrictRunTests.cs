using static Hostwalk.SystemTests.Clients.RunScripts;

namespace Hostwalk.SystemTests.Clients;

/// <summary>With an option that changes answers, no program under <c>hostwalk run</c> gets the address that DNS has.</summary>
public class StrictRunTests
{
    private const string Added = "127.0.0.7";
    private const string Real = "198.51.100.4";
    private const string Run = $"hostwalk run --add-host four.example:{Added}";
    private const string AsOther = "setpriv --reuid=4711 --regid=4711 --clear-groups";

    private const string Asker = """
        #include <arpa/inet.h>
        #include <netdb.h>
        #include <stdio.h>
        int main(int count, char **words) {
            struct hostent *found = gethostbyname(words[1]);
            for (char **each = found ? found->h_addr_list : 0; each && *each; each++) puts(inet_ntoa(*(struct in_addr *)*each));
        }
        """;

    private const string Starter = """
        #define _GNU_SOURCE
        #include <fcntl.h>
        #include <spawn.h>
        #include <stdlib.h>
        #include <sys/wait.h>
        #include <unistd.h>
        int main(int count, char **w) {
            switch (w[1][0]) {
            case 's': return posix_spawn(0, w[2], 0, 0, w + 2, environ) || wait(0) < 0;
            case 'l': return execl(w[2], w[2], w[3], NULL);
            case 'e': return execle(w[2], w[2], w[3], NULL, environ);
            case 'f': return fexecve(open(w[2], O_RDONLY), w + 2, environ);
            default: return clearenv() || system(w[2]);
            }
        }
        """;

    [Fact]
    public Task Static_musl_and_Go_programs_get_the_entries_from_a_hosts_file_of_their_own() =>
        HookHost.RunAsync(async _ =>
        {
            Need(Shell.Find("musl-gcc") is not null && Shell.Find("go") is not null, "musl-gcc and go");
            await HookHost.CompileAsync("static", Asker, "gcc -static");
            await HookHost.CompileAsync("musl", Asker, "musl-gcc");
            await HookHost.CompileAsync("start", Starter, "gcc");
            await File.WriteAllTextAsync(
                "/run/main.go",
                """
                package main
                import ("fmt"; "net"; "os")
                func main() { found, _ := net.LookupHost(os.Args[1]); for _, each := range found { fmt.Println(each) } }
                """
            );
            await Shell.ScriptAsync("CGO_ENABLED=0 GOTOOLCHAIN=local go build -o /etc/go /run/main.go");
            await File.AppendAllTextAsync("/etc/hosts", "192.0.2.4 four.example kept\n");
            var before = await File.ReadAllTextAsync("/etc/hosts");
            string[] programs =
            [
                "/etc/static",
                "/etc/musl",
                "/etc/go",
                "env /etc/go",
                "/etc/start s /etc/static",
                "/etc/start l /etc/go",
                "/etc/start e /etc/go",
            ];
            foreach (var program in programs)
            {
                Assert.Equal(new(0, $"{Added}\n", ""), await RunAsync($"{Run} -- {program} four.example"));
            }

            Assert.Equal("192.0.2.4\n", (await RunAsync($"{Run} -- /etc/static kept")).Output);
            Assert.Equal(before, await File.ReadAllTextAsync("/etc/hosts"));
        });

    [Fact]
    public Task A_user_who_is_not_root_gets_that_hosts_file_too() =>
        HookHost.RunAsync(async _ =>
        {
            Need(
                await CanSwitchUserAsync() && (await RunAsync($"{AsOther} unshare -Um true")).Code == 0,
                "root, and user namespaces"
            );
            await HookHost.CompileAsync("static", Asker, "gcc -static");
            Assert.Equal(new(0, $"{Added}\n", ""), await RunAsync($"{AsOther} {Run} -- /etc/static four.example"));
        });

    [Fact]
    public Task What_cannot_be_reached_is_refused_with_its_reason_unless_the_flag_allows_it() =>
        HookHost.RunAsync(async _ =>
        {
            await HookHost.CompileAsync("static", Asker, "gcc -static");
            await HookHost.CompileAsync("dynamic", Asker, "gcc");
            await HookHost.CompileAsync("start", Starter, "gcc");
            (string Flags, string Program, string Reason)[] runs =
            [
                ($"--add-host '*.example:{Added}'", "/etc/static four.example", "linked statically"),
                ("--search shop.example", "/etc/static four.example", "linked statically"),
                ("-6", "sh -c '/etc/static four.example'", "linked statically"),
                ("-6", "/etc/start s /etc/static four.example", "linked statically"),
                ("-6", "/etc/start f /etc/static four.example", "linked statically"),
                ("-6", "env -i /etc/dynamic four.example", "without LD_PRELOAD"),
                ("-6", "/etc/start y '/etc/dynamic four.example'", "without LD_PRELOAD"),
                ("-6", "sh -c 'rm -r ${HOSTWALK_RUN_SOCKET%/*}; /etc/dynamic four.example'", "cannot see the run's folder"),
                ("-6", "sh -c 'rm $HOSTWALK_RUN_SOCKET; /etc/dynamic four.example'", "cannot reach the helper"),
            ];
            foreach (var (flags, program, reason) in runs)
            {
                var refused = await RunAsync($"hostwalk run {flags} -- {program}");
                Assert.Equal("", refused.Output);
                Assert.NotEqual(0, refused.Code);
                Assert.Contains(reason, refused.Error);
                Assert.Equal($"{Real}\n", (await RunAsync($"hostwalk run {flags} --allow-unreached -- {program}")).Output);
            }
        });

    [Fact]
    public Task A_running_program_that_passes_the_helper_by_gets_no_address() =>
        HookHost.RunAsync(async _ =>
        {
            Need(File.Exists("/usr/bin/python3") && Shell.Find("dig") is not null, "python3 and dig");
            const string Loses =
                "import os, socket; os.remove(os.environ[\"HOSTWALK_RUN_SOCKET\"]); print(socket.gethostbyname(\"four.example\"))";
            foreach (
                var program in (string[])[$"/usr/bin/python3 -c '{Loses}'", "dig +short +tries=1 +time=1 @127.0.0.1 four.example"]
            )
            {
                var refused = await RunAsync($"{Run} -- {program}");
                Assert.DoesNotContain(Real, refused.Output);
                Assert.Contains("--allow-unreached", refused.Error);
                Assert.Contains(Real, (await RunAsync($"hostwalk run -- {program}")).Output);
            }
        });

    [Fact]
    public Task A_run_inside_a_run_adds_to_it() =>
        HookHost.RunAsync(async _ =>
        {
            await HookHost.CompileAsync("dynamic", Asker, "gcc");
            const string Ask = "sh -c 'for name in four.example both cache db; do /etc/dynamic $name; done'";
            var ending = await RunAsync(
                $"{Run} --add-host both:192.0.2.1 --search example -- hostwalk run --add-host both:192.0.2.2 --add-host cache:192.0.2.3 -- {Ask}"
            );
            Assert.Equal(new(0, $"{Added}\n192.0.2.2\n192.0.2.3\n198.51.100.1\n", ""), ending);
            Assert.Equal(126, (await RunAsync($"{Run} -- hostwalk run -- env -i true")).Code);
        });

    [Fact]
    public Task A_programs_name_is_escaped() =>
        HookHost.RunAsync(async _ =>
        {
            await HookHost.CompileAsync(
                "own",
                "#include <resolv.h>\nint main(void) { char b[512]; res_query(\"db\", 1, 1, b, 512); }",
                "gcc"
            );
            var ending = await RunAsync(@"odd=/etc/$(printf 'a\033[2J'); ln -s own $odd; hostwalk run -- $odd");
            Assert.StartsWith(@"hostwalk: a\x1b[2J talks", ending.Error);
        });
}
