using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using SystemDns = System.Net.Dns;

namespace Hostwalk.SystemTests.Clients;

public class ProcessHookTests
{
    private const string Caller = """
        #include <arpa/inet.h>
        #include <netdb.h>
        #include <pthread.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <sys/wait.h>
        #include <unistd.h>

        char *describe(const char *name) {
            static char text[8192];
            struct in_addr address;
            struct hostent *host = inet_aton(name, &address) ? gethostbyaddr(&address, 4, AF_INET) : gethostbyname(name);
            char *end = text + (host ? sprintf(text, "%s", host->h_name) : sprintf(text, "error %d", h_errno));
            for (char **alias = host ? host->h_aliases : 0; alias && *alias; alias++) end += sprintf(end, " %s", *alias);
            for (char **at = host ? host->h_addr_list : 0; at && *at; at++)
                end += sprintf(end, " %s", inet_ntoa(*(struct in_addr *)*at));
            return text;
        }

        int found_in_child(const char *name) {
            int status, child = fork();
            if (!child) _exit(gethostbyname(name) != 0);
            waitpid(child, &status, 0);
            return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
        }

        /* Not gethostbyname, whose lock stays held after a cancellation, under glibc's own sources too. */
        static void *ask(void *name) { struct addrinfo *list; return getaddrinfo(name, 0, 0, &list) ? 0 : list; }
        int found_on_small_stack(char *name) {
            pthread_attr_t small; pthread_t thread; void *host;
            pthread_attr_init(&small), pthread_attr_setstacksize(&small, 32768);
            pthread_create(&thread, &small, ask, name), pthread_join(thread, &host);
            return host != 0;
        }
        static void *ask_cancelled(void *name) { pthread_cancel(pthread_self()); return ask(name); }
        int is_cancelled(char *name) {
            pthread_t thread; void *result;
            pthread_create(&thread, 0, ask_cancelled, name), pthread_join(thread, &result);
            return result == PTHREAD_CANCELED;
        }
        static void ask_at_end(void *name) { ask(name); }
        static void *ask_later(void *name) {
            static pthread_key_t key;
            pthread_key_create(&key, ask_at_end), pthread_setspecific(key, name);
            return name;
        }
        int asks_only_as_its_thread_ends(char *name) {
            pthread_t thread;
            return pthread_create(&thread, 0, ask_later, name) || pthread_join(thread, 0);
        }
        static void *ask_twice(void *name) { return ask(ask_later(name)); }
        int asks_as_its_thread_ends(char *name) {
            pthread_t thread; void *host;
            pthread_create(&thread, 0, ask_twice, name), pthread_join(thread, &host);
            return host != 0;
        }
        static char *first_six(const char *name, int flags) {
            static char text[64];
            struct addrinfo hints = {.ai_family = AF_INET6, .ai_flags = flags}, *list;
            if (getaddrinfo(name, 0, &hints, &list)) return "none";
            return inet_ntop(AF_INET6, &((struct sockaddr_in6 *)list->ai_addr)->sin6_addr, text, sizeof text);
        }
        char *six(const char *name) { return first_six(name, 0); }
        char *mapped(const char *name) { return first_six(name, AI_V4MAPPED); }
        static void look_up(void) { if (!gethostbyname("listed")) abort(); }
        int look_up_at_exit(const char *unused) { return atexit(look_up); }
        """;

    // It knows one name, by asking getaddrinfo for the same.
    private const string Recursing = """
        #include <netdb.h>
        #include <nss.h>
        static __thread int inside;
        enum nss_status _nss_again_gethostbyname2_r(const char *name, int family, struct hostent *entry, char *buffer,
                                                    size_t size, int *error, int *host_error) {
            struct addrinfo *list;
            if (!inside++ && !getaddrinfo(name, 0, 0, &list)) freeaddrinfo(list);
            inside--;
            *host_error = HOST_NOT_FOUND;
            return NSS_STATUS_NOTFOUND;
        }
        """;

    private static readonly string[] Subjects =
    [
        .. "db four www empty broken big missing listed".Split(' ').Select(label => $"{label}.example"),
        "listed",
        "localhost",
        "198.51.100.4",
        "198.51.100.5",
        "198.51.100.9",
        "192.0.2.8",
    ];

    private delegate nint Function(string name);

    [Fact]
    public Task Callers_get_what_they_got_before_and_again_after() =>
        HookHost.RunAsync(async host =>
        {
            var describe = await LoadAsync("describe");
            string[] Observe() =>
                [.. Subjects.SelectMany(subject => Views(subject).Append(Marshal.PtrToStringUTF8(describe(subject))))];

            var before = Observe();
            Assert.Contains("TryAgain", before);
            Assert.Contains("four.example www.example edge.example 198.51.100.4", before);
            using var resolver = new HostResolver(new() { HostEntries = ["192.0.2.77 only-here"], SpreadConnections = false });
            using (var hook = ProcessHook.Install(resolver))
            {
                Assert.Null(hook.Reason);
                Assert.Equal(before, Observe());
                Assert.Equal("192.0.2.77", Ask("only-here"));
            }

            Assert.Equal(before, Observe());
            Assert.Equal("HostNotFound", Ask("only-here"));
        });

    [Fact]
    public Task A_long_answer_is_asked_once_while_the_buffer_grows() =>
        HookHost.RunAsync(host =>
        {
            using var resolver = new HostResolver();
            using var hook = ProcessHook.Install(resolver);
            Assert.Equal(250, SystemDns.GetHostAddresses("big.example").Length);
            Assert.Single(host.Servers.Log, query => query is { Type: "A", IsTcp: true });
            return Task.CompletedTask;
        });

    [Fact]
    public Task Equal_addresses_take_turns() =>
        HookHost.RunAsync(host =>
        {
            host.Zone["three.example"] = ZoneEntry.Of("203.0.113.1", "203.0.113.2", "203.0.113.3");
            using var resolver = new HostResolver();
            using var hook = ProcessHook.Install(resolver);
            Assert.Equal(
                3,
                Enumerable.Range(0, 3).Select(_ => SystemDns.GetHostAddresses("three.example")[0]).Distinct().Count()
            );
            return Task.CompletedTask;
        });

    [Fact]
    public Task It_answers_while_every_pool_thread_is_in_a_look_up() =>
        HookHost.RunAsync(async host =>
        {
            host.Zone["*.many.example"] = ZoneEntry.Of("198.51.100.2");
            using var resolver = new HostResolver();
            using var hook = ProcessHook.Install(resolver);
            Assert.True(ThreadPool.SetMinThreads(2, 2) && ThreadPool.SetMaxThreads(Environment.ProcessorCount + 2, 2));
            var all = await Task.WhenAll(Numbered(500, "many.example").Select(name => Task.Run(() => Ask(name))))
                .WaitAsync(Patience);
            Assert.Equal(["198.51.100.2"], all.Distinct());
        });

    [Fact]
    public Task A_module_or_a_handler_that_looks_names_up_does_not_come_back() =>
        HookHost.RunAsync(
            async _ =>
            {
                await HookHost.CompileAsync("libnss_again.so.2", Recursing);
                using var resolver = new HostResolver(new() { CacheSize = 0 });
                resolver.Resolved += (_, _) => Ask("listed.example");
                using var hook = ProcessHook.Install(resolver);
                Assert.Equal("198.51.100.4", await Task.Run(() => Ask("four.example")).WaitAsync(Patience));
                Assert.Equal("192.0.2.8", await Task.Run(() => Ask("listed.example")).WaitAsync(Patience));
            },
            sources: "files hostwalk again dns"
        );

    [Fact]
    public Task A_child_after_fork_has_the_systems_resolver() =>
        HookHost.RunAsync(async _ =>
        {
            var foundInChild = await LoadAsync("found_in_child");
            using var resolver = Knowing("192.0.2.77");
            using var hook = ProcessHook.Install(resolver);
            Assert.Equal((1, 0), ((int)foundInChild("four.example"), (int)foundInChild("only-here")));
        });

    [Fact]
    public Task A_small_stack_a_cancelled_thread_and_an_ending_thread_are_safe() =>
        HookHost.RunAsync(async _ =>
        {
            using var resolver = Knowing("192.0.2.77");
            using var hook = ProcessHook.Install(resolver);
            foreach (var function in (string[])["found_on_small_stack", "is_cancelled", "asks_as_its_thread_ends"])
            {
                Assert.Equal((function, 1), (function, (int)(await LoadAsync(function))("only-here")));
            }
        });

    [Fact]
    public Task A_thread_whose_first_look_up_is_in_a_keys_destructor_leaves_the_runtime_whole() =>
        HookHost.RunAsync(async _ =>
        {
            using var resolver = Knowing("192.0.2.77");
            using var hook = ProcessHook.Install(resolver);
            var ask = await LoadAsync("asks_only_as_its_thread_ends");
            for (var round = 0; round < 10; round++)
            {
                Assert.Equal(0, (int)ask("only-here"));
                GC.Collect();
            }
        });

    [Fact]
    public Task A_hosts_line_beats_DNS_for_a_caller_who_takes_mapped_addresses() =>
        HookHost.RunAsync(async host =>
        {
            host.Zone["listed.example"] = ZoneEntry.Of("2001:db8::8");
            var (six, mapped) = (await LoadAsync("six"), await LoadAsync("mapped"));
            string[] Observe() =>
                [.. new[] { mapped, six, six, mapped }.Select(ask => Marshal.PtrToStringUTF8(ask("listed.example")))];
            Assert.Equal(["::ffff:192.0.2.8", "2001:db8::8", "2001:db8::8", "::ffff:192.0.2.8"], Observe());
            using var resolver = new HostResolver();
            using var hook = ProcessHook.Install(resolver);
            Assert.Equal(["::ffff:192.0.2.8", "2001:db8::8", "2001:db8::8", "::ffff:192.0.2.8"], Observe());
        });

    [Fact]
    public Task A_name_that_moves_is_followed_after_a_second_and_an_outage_keeps_the_answer() =>
        HookHost.RunAsync(host =>
        {
            var clock = new Microsoft.Extensions.Time.Testing.FakeTimeProvider();
            using var resolver = new HostResolver(new() { TimeProvider = clock });
            using var hook = ProcessHook.Install(resolver);
            Assert.Equal("198.51.100.4", Ask("four.example"));
            host.Zone["four.example"] = ZoneEntry.Of("198.51.100.5");
            Assert.Equal("198.51.100.4", Ask("four.example"));
            clock.Advance(Seconds(1.1));
            Assert.Equal("198.51.100.5", Ask("four.example"));
            host.Zone["four.example"] = new() { Fault = "servfail" };
            clock.Advance(Seconds(1.1));
            Assert.Equal("198.51.100.5", Ask("four.example"));
            return Task.CompletedTask;
        });

    [Fact]
    public Task The_manuals_recipe_for_tests_reaches_System_Net_Dns_only_with_the_hook() =>
        HookHost.RunAsync(async host =>
        {
            await using var provider = Tests.Docs.Samples.ForTests(new ServiceCollection(), _ => { });
            Assert.Equal([IPAddress.Loopback], await Tests.Docs.Samples.InTheWholeTestAsync(provider));
            Assert.Empty(host.Servers.Log);
            Assert.Equal("HostNotFound", Ask("api.example.com"));
        });

    [Fact]
    public Task The_module_is_clean_under_the_sanitizers() =>
        HookHost.RunAsync(async _ =>
        {
            const string Sanitized = "gcc -g -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all";
            await Shell.ScriptAsync(
                $"""
                {Sanitized} -shared -fPIC -fvisibility=hidden -Wl,-soname,libnss_hostwalk.so.2 -o /etc/libnss_hostwalk.so.2 src/native/*.c
                {Sanitized} -Isrc/native -pthread -o /etc/harness tests/peers/module_harness.c /etc/libnss_hostwalk.so.2 -ldl
                """
            );
            Assert.Equal(new(0, "", ""), await Shell.RunAsync(["/etc/harness"], [new("ASAN_OPTIONS", "detect_leaks=0")]));
        });

    [Fact]
    public Task A_second_hook_waits_for_the_end_of_the_first() =>
        HookHost.RunAsync(_ =>
        {
            using var one = Knowing("192.0.2.1");
            using var other = Knowing("192.0.2.2");
            using var first = ProcessHook.Install(one);
            using (var second = ProcessHook.Install(other))
            {
                Assert.Contains("another hook", second.Reason);
            }

            Assert.Equal("192.0.2.1", Ask("only-here"));
            one.Dispose();
            Assert.Equal((false, "198.51.100.4"), (first.IsActive, Ask("four.example")));
            using var third = ProcessHook.Install(other);
            first.Dispose();
            Assert.Equal("192.0.2.2", Ask("only-here"));
            return Task.CompletedTask;
        });

    // The process must also end well, with its threads still looking names up.
    [Fact]
    public Task Calls_are_answered_during_disposal_and_exit() =>
        HookHost.RunAsync(async _ =>
        {
            (await LoadAsync("look_up_at_exit"))("");
            var answers = new System.Collections.Concurrent.ConcurrentDictionary<string, int>();
            for (var i = 0; i < 2; i++)
            {
                new Thread(() =>
                {
                    while (true)
                    {
                        answers.AddOrUpdate(Ask("listed.example"), 1, (_, count) => count + 1);
                    }
                })
                {
                    IsBackground = true,
                }.Start();
            }

            for (var round = 0; round < 50; round++)
            {
                using var resolver = new HostResolver();
                using var hook = ProcessHook.Install(resolver);
                await Task.Delay(1);
            }

            Assert.True(ProcessHook.Install(new()).IsActive);
            Assert.Equal(["192.0.2.8"], answers.Keys);
        });

    [Fact]
    public Task A_host_gets_it_only_on_request() =>
        HookHost.RunAsync(async _ =>
        {
            foreach (var wantsHook in (bool[])[false, true])
            {
                var builder = WebApplication.CreateEmptyBuilder(new());
                builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
                builder.Services.AddHostwalk(options => options.HostEntries.Add("192.0.2.77 only-here"));
                if (wantsHook)
                {
                    builder.Services.AddHostwalkProcessHook();
                }

                await using var app = builder.Build();
                await app.StartAsync();
                Assert.Equal(wantsHook ? "192.0.2.77" : "HostNotFound", Ask("only-here"));
            }

            Assert.Equal("HostNotFound", Ask("only-here"));
        });

    private static HostResolver Knowing(string address) => new(new() { HostEntries = [$"{address} only-here"] });

    private static async Task<Function> LoadAsync(string function)
    {
        var library = NativeLibrary.Load(await HookHost.CompileAsync("caller.so", Caller));
        return Marshal.GetDelegateForFunctionPointer<Function>(NativeLibrary.GetExport(library, function));
    }

    private static string Ask(string name) => Try(() => string.Join(' ', SystemDns.GetHostAddresses(name).AsEnumerable()));

    private static IEnumerable<string> Views(string subject) =>
        from family in (AddressFamily[])[AddressFamily.Unspecified, AddressFamily.InterNetwork, AddressFamily.InterNetworkV6]
        select Try(() =>
        {
            var entry = SystemDns.GetHostEntry(subject, family);
            return $"{entry.HostName} {string.Join(' ', entry.AddressList.Select(address => $"{address}").Order())}";
        });

    private static string Try(Func<string> call)
    {
        try
        {
            return call();
        }
        catch (SocketException exception)
        {
            return $"{exception.SocketErrorCode}";
        }
    }
}
