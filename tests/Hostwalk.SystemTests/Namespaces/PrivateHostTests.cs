using System.Runtime.InteropServices;

namespace Hostwalk.SystemTests.Namespaces;

/// <summary>The resolver with nothing replaced, on a real host that the test makes.</summary>
public class PrivateHostTests
{
    private const string Four = "198.51.100.1";

    private static readonly Zone Script = new(
        new Dictionary<string, ZoneEntry>
        {
            ["db.shop.example"] = ZoneEntry.Of(Four, "2001:db8:1::1"),
            ["www.shop.example"] = new() { Cname = "db.shop.example" },
            ["*.four.example"] = ZoneEntry.Of(Four),
            ["empty.example"] = new(),
            ["broken.example"] = new() { Fault = "servfail" },
            ["1.100.51.198.in-addr.arpa"] = new() { Ptr = ["db.shop.example"] },
            ["2.100.51.198.in-addr.arpa"] = new() { Ptr = ["gone.example"] },
        },
        new Dictionary<string, string>()
    );

    [Fact]
    public Task The_calls_that_stand_in_for_System_Net_Dns_give_its_results_and_its_errors() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync(
                "monet",
                ("resolv.conf", "search shop.example\n"),
                ("hosts", "192.0.2.9 listed.example listed\n127.0.1.1 monet\n")
            );
            using var servers = new NameServers(Script.Respond, [IPAddress.Loopback], port: 53);
            using var resolver = new HostResolver();
            string[] names =
            [
                "db",
                "www",
                "DB.shop.example.",
                "a.four.example",
                "empty.example.",
                "broken.example.",
                "missing",
                "listed",
                "monet",
                "",
                "a..b",
                "no space",
                Four,
                "198.51.100.2",
                "198.51.100.3",
                "192.0.2.9",
                "2001:db8::99",
                "0.0.0.0",
                new('a', 256),
            ];
            var differences = new List<string>();
            foreach (var family in new[] { AddressFamily.Unspecified, AddressFamily.InterNetwork, AddressFamily.InterNetworkV6 })
            {
                foreach (var name in names)
                {
                    var theirs = await DescribeAsync(
                        family,
                        () => System.Net.Dns.GetHostAddressesAsync(name, family),
                        () => System.Net.Dns.GetHostEntryAsync(name, family)
                    );
                    var ours = await DescribeAsync(
                        default,
                        () => resolver.GetHostAddressesAsync(name, family),
                        () => resolver.GetHostEntryAsync(name, family)
                    );
                    differences.AddRange(theirs == ours ? [] : [$"\"{name}\" {family}: {theirs}, but we give {ours}"]);
                }
            }

            Assert.True(differences is [], string.Join('\n', differences));
        });

    [Fact]
    public Task A_link_local_server_is_reached_through_its_scope() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync("monet", ("resolv.conf", "nameserver fe80::53%eth0\n"));
            await Shell.ScriptAsync("ip address add fe80::53/64 dev eth0 nodad");
            using var servers = new NameServers(Script.Respond, [IPAddress.Parse("fe80::53%eth0")], port: 53);
            Assert.Equal(Four, await HostResolver.Shared.AskAsync("a.four.example"));
        });

    [Fact]
    public Task A_change_of_the_IPv6_addresses_changes_the_order_of_cached_addresses() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync("monet");
            using var servers = new NameServers(Script.Respond, [IPAddress.Loopback], port: 53);
            var clock = new Microsoft.Extensions.Time.Testing.FakeTimeProvider();
            using var resolver = new HostResolver(new() { TimeProvider = clock });
            Assert.Equal($"2001:db8:1::1 {Four}", await resolver.AskAsync("db.shop.example"));
            await Shell.ScriptAsync("ip address delete 2001:db8::1/64 dev eth0; ip -6 route flush dev eth0");
            clock.Advance(Seconds(1));
            Assert.Equal($"{Four} 2001:db8:1::1", await resolver.AskAsync("db.shop.example"));
            await Shell.ScriptAsync("ip address add 2001:db8::2/64 dev eth0 nodad; ip route add ::/0 dev eth0");
            clock.Advance(Seconds(1));
            Assert.Equal($"2001:db8:1::1 {Four}", await resolver.AskAsync("db.shop.example"));

            // A container that comes to a node costs no query.
            var queries = servers.Log.Length;
            await Shell.ScriptAsync("ip address add fe80::77/64 dev end0 nodad");
            clock.Advance(Seconds(1));
            Assert.Equal($"2001:db8:1::1 {Four}", await resolver.AskAsync("db.shop.example"));
            Assert.Equal(queries, servers.Log.Length);
        });

    [Fact]
    public Task Without_file_descriptors_the_outcome_is_clear_and_not_kept() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            const int OpenFiles = 7;
            using var host = new TestHost().With("*.example", Four);
            var resolver = host.Resolver();

            // The runtime needs descriptors to load code, so a failing look-up is made beforehand.
            host.Faults["127.0.0.2"] = "closed";
            await resolver.AskAsync("warm.example");
            host.Faults.Clear();
            host.Clock.Advance(Seconds(1));
            host.Write("hosts", "192.0.2.9 added\n");
            await UntilAsync(() => host.Network.OpenSockets == 0);

            // The limit is the lowest free descriptor, since the server's poll(2) fails under one that is lower than its count of
            // sockets.
            using var probe = File.OpenHandle("/dev/null");
            var usual = new ulong[2];
            Assert.Equal(0, GetLimit(OpenFiles, usual));
            Assert.Equal(0, SetLimit(OpenFiles, [(ulong)probe.DangerousGetHandle(), usual[1]]));
            var starved = await resolver.ResolveAsync("db.example");
            host.Clock.Advance(Seconds(1));
            Assert.Equal(0, SetLimit(OpenFiles, usual));
            Assert.Equal((ResolutionStatus.Failed, true), (starved.Status, starved.Reason.Contains("too many open files")));

            // The reload failed too. The next miss makes up for it.
            Assert.Contains(resolver.Configuration.Findings, finding => finding.Code == "file-refused");
            Assert.Equal(Four, await resolver.AskAsync("db.example"));
            Assert.Equal("192.0.2.9", await resolver.AskAsync("added"));
        });

    [Fact]
    public Task A_short_soak_gives_no_wrong_address_and_stays_flat() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            var report = await Soak.RunAsync(20_000);
            Assert.True(report.IsSound, $"{report}");
        });

    // For this host's own name, .NET adds IPv6 addresses even to a look-up of IPv4. That fault is not copied, so they are left
    // out.
    private static async Task<string> DescribeAsync(
        AddressFamily kept,
        Func<Task<IPAddress[]>> addresses,
        Func<Task<IPHostEntry>> entry
    )
    {
        static async Task<string> TryAsync<T>(Func<Task<T>> call, Func<T, string> describe)
        {
            try
            {
                return describe(await call());
            }
            catch (Exception exception) when (exception is SocketException or ArgumentException)
            {
                return $"{(exception as SocketException)?.SocketErrorCode ?? (object)exception.GetType().Name}";
            }
        }

        string Listed(IPAddress[] list) =>
            string.Join(' ', list.Distinct().Where(address => kept == default || address.AddressFamily == kept));
        return $"{await TryAsync(addresses, Listed)} / {await TryAsync(entry, found => $"{found.HostName} {Listed(found.AddressList)}")}";
    }

    [DllImport("libc", EntryPoint = "getrlimit")]
    private static extern int GetLimit(int resource, [Out] ulong[] limits);

    [DllImport("libc", EntryPoint = "setrlimit")]
    private static extern int SetLimit(int resource, ulong[] limits);
}
