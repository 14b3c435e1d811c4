namespace Hostwalk.SystemTests.Namespaces;

/// <summary>NSS modules that the tests compile, on a private host where glibc can be asked the same.</summary>
public class ScriptedModuleTests
{
    private const string FromDns = "198.51.100.1";

    // By its first letter a name is slow, busy for IPv6, busy for both, or known. It has no call for both families at once.
    private const string Source = """
        #include <errno.h>
        #include <netdb.h>
        #include <nss.h>
        #include <unistd.h>

        enum nss_status _nss_NAME_gethostbyname2_r(const char *name, int family, struct hostent *entry, char *buffer,
                                                   size_t size, int *error, int *host_error) {
            static char address[] = {203, 0, 113, 1}, *addresses[] = {address, 0}, *aliases[] = {0};
            if (*name == 's') pause();
            if (*name == 'k' && family == AF_INET) {
                *entry = (struct hostent){"known", aliases, AF_INET, 4, addresses};
                return NSS_STATUS_SUCCESS;
            }
            int busy = *name == 'b' || (*name == 'h' && family == AF_INET6);
            *error = busy ? EAGAIN : ENOENT;
            *host_error = busy ? TRY_AGAIN : HOST_NOT_FOUND;
            return busy ? NSS_STATUS_TRYAGAIN : NSS_STATUS_NOTFOUND;
        }
        """;

    [Fact]
    public Task Calls_that_are_stuck_in_a_module_hold_up_no_other_name() => WithModuleAsync("scripted", "scripted dns", async _ =>
        {
            using var resolver = new HostResolver();
            var stuck = Task.WhenAll(Numbered(100, "example").Select(name => resolver.AskAsync($"s{name}")));
            Assert.Equal(FromDns, await resolver.AskAsync("db.example"));
            resolver.Dispose();
            Assert.Equal(["Failed"], (await stuck).Distinct());
        });

    [Fact]
    public Task A_diagnosis_names_a_module_that_never_answers() => WithModuleAsync("scripted", "files scripted dns", async _ =>
        {
            var clock = new Microsoft.Extensions.Time.Testing.FakeTimeProvider();
            using var resolver = new HostResolver(new() { TimeProvider = clock });
            var explaining = resolver.ExplainAsync("stuck.example");
            await UntilAsync(() =>
            {
                clock.Advance(Seconds(1));
                return explaining.IsCompleted;
            });
            var explanation = await explaining;
            Assert.Equal(ResolutionStatus.TryAgain, explanation.Resolution.Status);
            explanation.Findings.Warns("source-failing", "scripted", "not waited for");
        });

    [Fact]
    public Task A_module_that_is_busy_for_IPv6_alone_is_treated_as_glibc_treats_it() =>
        WithModuleAsync("scripted", "scripted [TRYAGAIN=return] dns", async servers =>
        {
            using var resolver = new HostResolver();
            foreach (var name in (string[])["half.example", "both.example"])
            {
                var theirs = await Assert.ThrowsAsync<SocketException>(() => System.Net.Dns.GetHostAddressesAsync(name));
                var ours = await Assert.ThrowsAsync<SocketException>(() => resolver.GetHostAddressesAsync(name));
                Assert.Equal(theirs.SocketErrorCode, ours.SocketErrorCode);
                Assert.NotSame(await resolver.ResolveAsync(name), await resolver.ResolveAsync(name));
            }

            Assert.Empty(servers.Log);
        });

    [Fact]
    public Task A_module_that_is_missing_or_lacks_the_function_is_stepped_over() =>
        WithModuleAsync("scripted", "dns scripted absent", async _ =>
        {
            using var resolver = new HostResolver();
            Assert.Equal(ResolutionStatus.NotFound, (await resolver.ReverseAsync("192.0.2.99")).Status);
            Assert.Equal("NotFound", await resolver.AskAsync("none.test", AddressFamily.InterNetwork));
        });

    [Fact]
    public Task An_answer_behind_a_missing_module_is_cached_where_dev_is_empty() =>
        WithModuleAsync("scripted", "absent dns", async _ =>
        {
            await Shell.ScriptAsync("mount -n -t tmpfs none /dev");
            using var resolver = new HostResolver();
            Assert.Same(await resolver.ResolveAsync("db.example"), await resolver.ResolveAsync("db.example"));
        });

    [Fact]
    public Task A_miss_of_a_module_does_not_cut_the_life_of_an_answer_from_DNS() =>
        WithModuleAsync("scripted", "scripted dns", async _ =>
        {
            var clock = new Microsoft.Extensions.Time.Testing.FakeTimeProvider();
            using var resolver = new HostResolver(new() { TimeProvider = clock });
            var first = await resolver.ResolveAsync("db.example");
            clock.Advance(Seconds(200));
            Assert.Same(first, await resolver.ResolveAsync("db.example"));
        });

    [Fact]
    public Task An_option_takes_from_systemd_resolved_only_what_it_names() =>
        WithModuleAsync("resolve", "resolve [!UNAVAIL=return] dns", async servers =>
        {
            await File.WriteAllTextAsync("/etc/other-hosts", "192.0.2.9 known\n");
            async Task<string> AskAsync(ResolverOptions options, string name = "known")
            {
                using var resolver = new HostResolver(options);
                return await resolver.AskAsync(name);
            }

            Assert.Equal("203.0.113.1", await AskAsync(new()));
            Assert.Equal(
                "203.0.113.1",
                await AskAsync(
                    new()
                    {
                        Timeout = Seconds(2),
                        Attempts = 1,
                        UseTcp = true,
                    }
                )
            );
            Assert.Equal("203.0.113.1", await AskAsync(new() { SearchDomains = ["example"], HostsPath = "/dev/null" }));
            Assert.Equal("203.0.113.1", await AskAsync(new() { DomainServers = { ["example"] = ["127.0.0.1"] } }));
            Assert.Empty(servers.Log);
            Assert.Equal(FromDns, await AskAsync(new() { DomainServers = { ["example"] = ["127.0.0.1"] } }, "known.example"));
            Assert.Equal(
                FromDns,
                await AskAsync(new() { DomainServers = { ["example"] = ["127.0.0.1"] }, SearchDomains = ["example"] })
            );
            Assert.Equal(FromDns, await AskAsync(new() { Servers = ["127.0.0.1"], Sources = "files resolve" }, "known.example"));
            Assert.Equal("192.0.2.9", await AskAsync(new() { HostsPath = "/etc/other-hosts" }));
        });

    private static Task WithModuleAsync(string name, string sources, Func<NameServers, Task> test) =>
        Isolated.OnPrivateHostAsync(
            async () =>
            {
                Need(Shell.Find("clang") is not null, "clang");
                await File.WriteAllTextAsync("/run/module.c", Source.Replace("NAME", name));
                await Shell.ScriptAsync($"clang -w -shared -fPIC -o /etc/libnss_{name}.so.2 /run/module.c");
                await PrivateHost.BecomeAsync("monet", ("nsswitch.conf", $"hosts: {sources}\n"));
                var zone = new Zone(
                    new Dictionary<string, ZoneEntry> { ["*.example"] = ZoneEntry.Of(FromDns) },
                    new Dictionary<string, string>()
                );
                using var servers = new NameServers(zone.Respond, [IPAddress.Loopback], port: 53);
                await test(servers);
            },
            [new("LD_LIBRARY_PATH", "/etc")]
        );
}
