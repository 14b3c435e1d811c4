using System.Text.Json.Nodes;
using static Hostwalk.SystemTests.Clients.RunScripts;

namespace Hostwalk.SystemTests.Clients;

/// <summary>Real programs under <c>hostwalk run</c>.</summary>
public class RunTests
{
    private const string Db = "--add-host db:127.0.0.1";
    private const string Plain = "int main(void) { return 7; }";

    [Fact]
    public Task A_user_who_is_not_root_gets_the_walk_through_parent_domains() =>
        HookHost.RunAsync(async _ =>
        {
            var asUser =
                Environment.IsPrivilegedProcess && Shell.Find("setpriv") is not null && await CanSwitchUserAsync()
                    ? "setpriv --reuid=4711 --regid=4711 --clear-groups"
                    : "";
            Assert.Equal(2, (await RunAsync($"{asUser} getent ahosts lithium.CChem")).Code);
            var ending = await RunAsync($"{asUser} hostwalk run --profile classic -- getent ahosts lithium.CChem");
            Assert.StartsWith("198.51.100.3    STREAM lithium.CChem.Berkeley.EDU", ending.Output + ending.Error);
        });

    [Fact]
    public Task Curl_and_Python_are_reached_through_a_shell_and_a_fork() =>
        HookHost.RunAsync(async _ =>
        {
            Need(Shell.Find("curl") is not null && File.Exists("/usr/bin/python3"), "curl and python3");
            await using var server = await WebServer.StartAsync();
            await File.WriteAllTextAsync(
                "/run/ask.py",
                """
                import os, socket, subprocess
                if os.fork() == 0:
                    print(socket.gethostbyname("db"), socket.getnameinfo(("127.0.0.1", 0), 0)[0], flush=True)
                    subprocess.run(["getent", "hosts", "db"])
                    try:
                        socket.gethostbyaddr("198.51.100.5")
                    except socket.herror as error:
                        print(error.errno)
                else:
                    os.wait()
                """
            );
            var ending = await RunAsync(
                $"hostwalk run {Db} -- sh -c 'curl -s --noproxy db db:{server.Port}; echo; /usr/bin/python3 /run/ask.py'"
            );
            Assert.Equal(new(0, "db\n127.0.0.1 db\n127.0.0.1       db\n1\n", ""), ending);
        });

    [Fact]
    public Task Callers_wait_their_turn_when_the_helper_is_short_of_descriptors() =>
        HookHost.RunAsync(async host =>
        {
            Need(Shell.Find("prlimit") is not null && File.Exists("/usr/bin/python3"), "prlimit and python3");
            host.Zone["*.many.example"] = ZoneEntry.Of("198.51.100.2");
            var respond = host.Servers.Respond;
            host.Servers.Respond = inquiry => Task.Delay(500).ContinueWith(_ => respond(inquiry), TaskScheduler.Default);
            await File.WriteAllTextAsync(
                "/run/ask.py",
                """
                import socket
                from concurrent.futures import ThreadPoolExecutor
                with ThreadPoolExecutor(100) as pool:
                    print(len(list(pool.map(socket.gethostbyname, [f"n{i}.many.example" for i in range(100)]))))
                """
            );
            var ending = await RunAsync(
                "prlimit --nofile=256 hostwalk run -- sh -c 'for i in 1 2 3 4; do /usr/bin/python3 /run/ask.py & done; wait'"
            );
            Assert.Equal(new(0, "100\n100\n100\n100\n", ""), ending);
        });

    [Fact]
    public Task The_trace_tells_each_look_up() =>
        HookHost.RunAsync(async _ =>
        {
            var ending = await RunAsync(
                "hostwalk run --trace /run/trace -- sh -c 'echo $$; exec getent ahosts big.example broken.example'"
            );
            var lines = File.ReadLines("/run/trace").Select(line => JsonNode.Parse(line)).ToArray();
            Assert.Equal(
                ["big.example found", "broken.example try-again"],
                lines.Select(line => $"{line["name"]} {line["status"]}")
            );
            Assert.Equal(ending.Output.Split('\n')[0], $"{lines[0]["pid"]}");
            Assert.Equal(250, lines[0]["addresses"].AsArray().Count);
            Assert.Matches(
                @"^hostwalk: \[\d+\] db.example → 198.51.100.1  \(any, dns, .*s\)\n$",
                (await RunAsync("hostwalk run -4 --trace - -- getent ahosts db.example")).Error
            );
        });

    [Fact]
    public Task A_trace_on_a_standard_stream_loses_none_of_the_programs_output() =>
        HookHost.RunAsync(async _ =>
        {
            const string Program = "sh -c 'echo before; getent hosts db; sleep 1; echo after'";
            string[] scripts =
            [
                $"hostwalk run {Db} --trace /dev/stdout -- {Program} >/run/out; cat /run/out",
                $"hostwalk run {Db} --trace /dev/stderr -- {Program} >/run/out 2>&1; cat /run/out",
                $"hostwalk run {Db} --trace /dev/stdout -- {Program} | cat",
            ];
            foreach (var script in scripts)
            {
                var output = (await RunAsync(script)).Output;
                Assert.Matches(@"(?s)^before\n.*after\n$", output);
                Assert.Matches(@"(?m)^[\d.]+ +db$", output);
                Assert.Matches(@"(?m)^\{""name"":""db"",""status"":""found"".*\}$", output);
            }
        });

    [Fact]
    public Task It_ends_and_starts_programs_as_env_does() =>
        HookHost.RunAsync(async _ =>
        {
            await Shell.ScriptAsync("echo 'echo $1' >/etc/script; chmod +x /etc/script");
            string[] scripts =
            [
                "RUN sh -c 'exit 42'",
                "RUN no-such-program",
                "RUN ./no/such",
                "RUN /etc/hosts",
                "RUN /etc",
                "RUN /etc/script --help",
                "echo in | RUN cat",
                "RUN sh -c 'kill -TERM $$'",
                "RUN sh -c 'echo three >&3' 3>&1",
                "RUN sh -c 'ls /proc/$$/fd'",
                "mkfifo /run/go; (RUN sh -c 'exec >&-; read x </run/go' &) | (cat; echo >/run/go); rm /run/go",
                "env --default-signal RUN grep -E 'Sig(Blk|Ign):.*[1-9a-f].?.?.?$' /proc/self/status",
                "trap '' HUP; RUN sh -c 'kill -HUP $$; echo alive'",
                @"export ODD=$(printf '\351'); RUN sh -c 'printf %s $ODD $0' $ODD | od -An -tx1",
                "ulimit -Sn 512; RUN sh -c 'ulimit -Sn'",
                "sh -c 'echo $$; exec RUN sh -c \"echo \\$\\$\"' | uniq | wc -l",
                "RUN sh -c 'cat /proc/$$/task/$$/children' | wc -w",
                "RUN printf '[%s]' '' @a -- '--json' 'a b'",
            ];
            foreach (var script in scripts)
            {
                var theirs = await RunAsync(script.Replace("RUN", "env"));
                var ours = await RunAsync(script.Replace("RUN", "hostwalk run --"));
                Assert.Equal((script, theirs.Code, theirs.Output), (script, ours.Code, ours.Output));
            }

            await UntilAsync(() => Directory.GetFileSystemEntries("/run/temporary") is []);
        });

    [Fact]
    public Task A_signal_reaches_the_program_once() =>
        HookHost.RunAsync(async _ =>
        {
            Need(File.Exists("/usr/bin/python3"), "python3");
            var counter = await HookHost.CompileAsync(
                "counter",
                """
                #include <netdb.h>
                #include <signal.h>
                #include <stdio.h>
                #include <unistd.h>
                volatile int count;
                void on(int signal) { count++; }
                int main(void) {
                    signal(SIGHUP, on), signal(SIGINT, on), signal(SIGTERM, on), signal(37, on), puts("ready"), fflush(stdout);
                    while (!count) usleep(1000);
                    /* As the session's leader, it has no parent that could pass the signal on again. The helper is the only
                       other process, and has dealt with the signal by the time that it answers. */
                    struct addrinfo *found;
                    if (getsid(0) != getpid() || getaddrinfo("db", NULL, NULL, &found)) return 1;
                    return 10 + count;
                }
                """,
                "gcc"
            );
            await File.WriteAllTextAsync(
                "/run/press.py",
                """
                import os, pty, sys
                child, terminal = pty.fork()
                if child == 0:
                    os.execvp(sys.argv[2], sys.argv[2:])
                seen = b""
                while b"ready" not in seen:
                    seen += os.read(terminal, 100)
                presses = {"ctrl-c": lambda: os.write(terminal, b"\3"), "group": lambda: os.killpg(child, 15)}
                presses.get(sys.argv[1], lambda: os.kill(child, int(sys.argv[1])))()
                print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
                """
            );
            async Task<string> PressAsync(string press, string signals, string program) =>
                (await RunAsync($"env {signals} /usr/bin/python3 /run/press.py {press} hostwalk run {Db} -- {program}")).Output;

            foreach (var press in (string[])["ctrl-c", "group", "15", "2", "37"])
            {
                Assert.Equal((press, "11\n"), (press, await PressAsync(press, "--default-signal", counter)));
            }

            // As under nohup, or in a script's background.
            foreach (var press in (string[])["ctrl-c", "1", "2"])
            {
                Assert.Equal((press, "11\n"), (press, await PressAsync(press, "--ignore-signal=HUP,INT", counter)));
            }

            Assert.Equal("-2\n", await PressAsync("ctrl-c", "--default-signal", "sh -c 'echo ready; exec sleep 50'"));
        });

    [Fact]
    public Task The_helper_serves_a_child_that_outlives_a_killed_program_and_then_leaves_nothing() =>
        HookHost.RunAsync(async _ =>
        {
            var ending = await RunAsync($"hostwalk run {Db} -- sh -c '(sleep 1; getent hosts db) & kill -KILL $$' | cat");
            Assert.Equal("127.0.0.1       db\n", ending.Output);
            Assert.DoesNotContain("ld.so", ending.Error);
            await UntilAsync(() => Directory.GetFileSystemEntries("/run/temporary") is []);
        });

    [Fact]
    public Task A_child_has_its_own_variables_namespaces_and_turns() =>
        HookHost.RunAsync(async host =>
        {
            await Shell.ScriptAsync("echo 'short four.example' >/run/aliases; echo '192.0.2.44 listed' >/run/hosts");
            (string Child, string Address)[] children =
            [
                ("LOCALDOMAIN=example getent ahostsv4 four", "198.51.100.4"),
                ("cd /run; HOSTALIASES=aliases getent ahostsv4 short", "198.51.100.4"),
                ("unshare --mount sh -c \"mount -n --bind /run/hosts /etc/hosts; getent ahostsv4 listed\"", "192.0.2.44"),
                ("unshare --net getent hosts db", "127.0.0.1"),
                ("unshare --net getent hosts four.example || echo unreachable", "unreachable"),
            ];
            foreach (var (child, address) in children)
            {
                Assert.StartsWith(address, (await RunAsync($"hostwalk run {Db} -- sh -c '{child}'")).Output);
            }

            await RunAsync("hostwalk run -- getent ahosts db.example db.example");
            Assert.Equal(2, host.Servers.Log.Count(query => query is { Name: "db.example", Type: "A" }));
        });

    [Fact]
    public Task An_input_that_is_a_pipe_reaches_the_helper_and_closed_streams_stay_closed() =>
        HookHost.RunAsync(async _ =>
        {
            Assert.StartsWith(
                "192.0.2.5 ",
                (await RunAsync("echo 192.0.2.5 piped | hostwalk run --hosts /dev/stdin -- getent hosts piped")).Output
            );
            Assert.Equal("127.0.0.1       db\n", (await RunAsync($"hostwalk run {Db} --trace - -- getent hosts db 2>&-")).Output);
        });

    [Fact]
    public Task A_child_that_passes_it_by_is_told_and_one_with_a_sanitizer_starts() =>
        HookHost.RunAsync(async _ =>
        {
            const string Asker = "#include <netdb.h>\nint main(void) { return !gethostbyname(\"db\"); }";
            await HookHost.CompileAsync("static", Asker, "gcc -static");
            await HookHost.CompileAsync("quiet", Plain, "gcc -static");
            await HookHost.CompileAsync("sanitized", Asker, "gcc -fsanitize=address");
            await HookHost.CompileAsync(
                "tuned",
                $"{Asker}\nconst char *__asan_default_options(void) {{ return \"detect_leaks=0\"; }}",
                "gcc -fsanitize=address"
            );
            await HookHost.CompileAsync(
                "own",
                "#include <resolv.h>\nint main(void) { char b[512]; res_query(\"db\", 1, 1, b, 512); }",
                "gcc -Wl,--no-as-needed -lresolv"
            );
            await HookHost.CompileAsync(
                "spawn",
                "extern char **environ;\nint main(int n, char **w) { posix_spawnp(0, w[1], 0, 0, w + 1, environ); wait(0); }",
                "gcc -include spawn.h -include sys/wait.h"
            );
            await HookHost.CompileAsync(
                "message",
                """
                #include <arpa/inet.h>
                int main(void) {
                    struct sockaddr_in to = {AF_INET, htons(53), htonl(INADDR_LOOPBACK)};
                    sendmsg(-1, &(struct msghdr){&to, sizeof to}, 0);
                }
                """,
                "gcc"
            );
            (string Child, string Words)[] children =
            [
                ("/etc/static", "linked statically"),
                ("/etc/static 2>/dev/null; /etc/static", "linked statically"),
                ("/etc/spawn /etc/static", "linked statically"),
                ("/etc/message", "name server itself"),
                ("/etc/own", "name server itself"),
                ("env -i /bin/true", "without LD_PRELOAD"),
            ];
            foreach (var (child, words) in children)
            {
                Assert.Contains(words, (await RunAsync($"hostwalk run -- sh -c '{child}; true'")).Error);
            }

            Assert.Equal(
                new(0, "", ""),
                await RunAsync(
                    $"hostwalk run {Db} -- sh -c '/etc/quiet; /etc/tuned && ASAN_OPTIONS=detect_leaks=0 /etc/sanitized'"
                )
            );
        });

    [Fact]
    public Task The_users_preload_stays_and_an_inner_run_wins() =>
        HookHost.RunAsync(async _ =>
        {
            var library = await HookHost.CompileAsync("own.so", "int own;");
            var ending = await RunAsync(
                $"LD_PRELOAD={library} hostwalk run {Db} -- hostwalk run --add-host db:192.0.2.5 -- sh -c 'echo $LD_PRELOAD; getent hosts db'"
            );
            Assert.Matches(@"^/etc/own.so:[^:]+\n192.0.2.5 ", ending.Output);
        });

    [Fact]
    public Task Another_user_can_neither_ask_nor_answer() =>
        HookHost.RunAsync(async _ =>
        {
            Need(await CanSwitchUserAsync(), "root");
            const string AsOther = "setpriv --reuid=4711 --regid=4711 --clear-groups";
            var closed = await RunAsync($"hostwalk run -- sh -c '{AsOther} ls ${{HOSTWALK_RUN_SOCKET%/*}}'");
            Assert.Contains("Permission denied", closed.Error);

            // With the folder thrown open, each side still checks the other.
            const string Open = "chmod -R a+rwx ${HOSTWALK_RUN_SOCKET%/*}";
            var asked = await RunAsync(
                $"hostwalk run {Db} --allow-unreached --trace - -- sh -c '{Open}; {AsOther} getent hosts db four.example'"
            );
            Assert.Equal(
                new(
                    2,
                    "198.51.100.4    four.example\n",
                    "hostwalk: getent looks a name up as another user, so the options of \"hostwalk run\" have no effect there.\n"
                ),
                asked
            );
            const string Raw =
                "import os,socket; s=socket.socket(socket.AF_UNIX); s.connect(os.environ[\"HOSTWALK_RUN_SOCKET\"]); print(s.recv(9))";
            await File.WriteAllTextAsync("/run/raw.py", Raw);
            Assert.Equal(
                "b''\n",
                (await RunAsync($"hostwalk run -- sh -c '{Open}; {AsOther} /usr/bin/python3 /run/raw.py'")).Output
            );
        });

    [Fact]
    public Task A_program_out_of_reach_is_told_and_run() =>
        HookHost.RunAsync(async _ =>
        {
            Need(
                Shell.Find("musl-gcc") is not null && Shell.Find("go") is not null && await CanSwitchUserAsync(),
                "musl-gcc, go and root"
            );
            await HookHost.CompileAsync("static", Plain, "gcc -static");
            await HookHost.CompileAsync("musl", Plain, "musl-gcc");
            await HookHost.CompileAsync("privileged", Plain, "gcc");
            await File.WriteAllTextAsync(
                "/run/main.go",
                "package main\nimport (\"net\"; \"os\")\nfunc main() { net.LookupHost(\"listed\"); os.Exit(7) }"
            );
            await Shell.ScriptAsync(
                """
                chown 4711 /etc/privileged; chmod u+s /etc/privileged
                echo '#!/etc/static' >/etc/script; chmod +x /etc/script
                GOTOOLCHAIN=local go build -o /etc/go /run/main.go
                """
            );
            (string File, string Cause)[] programs =
            [
                ("static", "statically"),
                ("script", "/etc/static is linked statically"),
                ("musl", "musl"),
                ("privileged", "set-uid"),
                ("go", "Go's own resolver"),
            ];
            foreach (var (file, cause) in programs)
            {
                var ending = await RunAsync($"hostwalk run -- /etc/{file}");
                Assert.Equal(7, ending.Code);
                Assert.Contains(cause, ending.Error);
            }

            Assert.Contains("listed → 192.0.2.8", (await RunAsync("GODEBUG=netdns=cgo hostwalk run --trace - -- /etc/go")).Error);
        });

    // These tests run the command on .NET, so a stand-in does to the signals what the native binary's runtime does.
    [Fact]
    public Task The_native_binarys_starter_leaves_no_child_and_the_callers_signals() =>
        HookHost.RunAsync(async _ =>
        {
            var standIn = await HookHost.CompileAsync(
                "stand-in",
                """
                #include "start.c"
                #include <sys/wait.h>
                void on(int number) {}
                int main(int count, char **words) {
                    sigset_t none = {0};
                    int starter, status;
                    signal(SIGPIPE, SIG_IGN), signal(SIGFPE, on), sigprocmask(SIG_SETMASK, &none, 0);
                    hostwalk_spawn_detached(&starter, "/bin/sleep", 0, 0, (char *[]){"sleep", "0.1", 0}, environ);
                    if (wait(&status) != starter || status != 0 || wait(0) != -1) return 1;
                    hostwalk_restore_signals();
                    execvp(words[1], words + 1);
                }
                """,
                "gcc -Isrc/native/command"
            );
            const string Show = "grep -E 'Sig(Blk|Ign)|Pnd' /proc/self/status";
            foreach (var signals in (string[])["--default-signal", "--ignore-signal=PIPE,FPE", "--block-signal"])
            {
                Assert.Equal(await RunAsync($"env {signals} {Show}"), await RunAsync($"env {signals} {standIn} {Show}"));
            }
        });

    [Fact]
    public Task A_child_that_cannot_see_the_module_is_told_and_gets_no_loader_error() =>
        HookHost.RunAsync(async _ =>
        {
            var library = await HookHost.CompileAsync("own.so", "int own;");

            // To a user who is not root, mount is set-uid and gets a notice of its own.
            const string Child = "mount -n -t tmpfs none ${HOSTWALK_RUN_SOCKET%/*} 2>/dev/null; exec printenv LD_PRELOAD";
            var ending = await RunAsync($"LD_PRELOAD={library} hostwalk run -- unshare --mount sh -c '{Child}'");
            Assert.Equal($"{library}:\n", ending.Output);
            Assert.Matches(@"^hostwalk: sh cannot see the run's folder.*\n$", ending.Error);
        });

    [Fact]
    public Task An_edit_of_the_hosts_file_counts_at_once() =>
        HookHost.RunAsync(async _ =>
        {
            const string Edits = "for n in $(seq 30); do echo 192.0.2.1 new$n >>/etc/hosts; getent hosts new$n || exit; done";
            Assert.Equal(0, (await RunAsync($"hostwalk run -- sh -c '{Edits}'")).Code);
        });

    [Fact]
    public Task A_program_whose_name_is_not_UTF8_is_reached() =>
        HookHost.RunAsync(async _ =>
        {
            const string Link = @"odd=/etc/$(printf '\351'); ln -s $(command -v getent) $odd";
            Assert.Equal(new(0, "127.0.0.1       db\n", ""), await RunAsync($"{Link}; hostwalk run {Db} -- $odd hosts db"));
        });

    [Fact]
    public Task A_large_program_is_not_read_through() =>
        HookHost.RunAsync(async _ =>
        {
            var large = await HookHost.CompileAsync("large", Plain, "gcc");
            Assert.Equal(7, (await RunAsync($"truncate -s 4T {large}; timeout 30 hostwalk run -- {large}")).Code);
        });

    [Fact]
    public Task A_hosts_line_beats_DNS_even_after_a_name_that_was_left_to_the_system() =>
        HookHost.RunAsync(async host =>
        {
            host.Zone["listed.example"] = ZoneEntry.Of("2001:db8::8");
            var mapped = await HookHost.CompileAsync(
                "mapped",
                """
                #include <netdb.h>
                int main(void) {
                    struct addrinfo hints = {.ai_family = AF_INET6, .ai_flags = AI_V4MAPPED}, *list;
                    gethostbyname("\351"), getaddrinfo("listed.example", 0, &hints, &list);
                    return !IN6_IS_ADDR_V4MAPPED(&((struct sockaddr_in6 *)list->ai_addr)->sin6_addr);
                }
                """,
                "gcc"
            );
            Assert.Equal(new(0, "", ""), await RunAsync($"hostwalk run -- {mapped}"));
        });

    [Fact]
    public Task A_process_older_than_the_run_does_not_keep_the_helper() =>
        HookHost.RunAsync(async _ =>
        {
            const string Older = "mkfifo /run/path; (read path </run/path; KEPT=$path exec sleep 60) >/dev/null 2>&1 & older=$!";
            const string Await = "timeout 20 sh -c 'until [ -z \"$(ls /run/temporary)\" ]; do sleep 0.1; done'";
            const string Run = "hostwalk run -- sh -c 'echo $LD_PRELOAD >/run/path; sleep 0.2'";
            Assert.Equal("0\n", (await RunAsync($"{Older}; sleep 0.1; {Run}; {Await}; echo $?; kill $older")).Output);
        });

    [Fact]
    public async Task Without_dashes_run_is_a_host_name()
    {
        using var host = new TestHost().With("run", "198.51.100.1");
        Assert.Equal(new(0, "198.51.100.1\n", ""), await host.RunAsync("--short", "run"));
        Assert.Contains("before --", (await host.RunAsync("run", "curl", "--")).Error);
    }
}
