namespace Hostwalk.SystemTests.Namespaces;

/// <summary>What the simulation assumes of the kernel, tried on the kernel.</summary>
public class FirewallTests
{
    [Fact]
    public Task A_rule_that_stops_one_name_fails_no_other() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            Need(Shell.Find("nft") is not null, "nftables");
            await PrivateHost.BecomeAsync("monet");
            using var servers = new NameServers(
                inquiry => inquiry.Send(inquiry.Reply(Records.Address(null, "192.0.2.7"))),
                [IPAddress.Loopback],
                port: 53
            );
            foreach (var (hook, verdict) in new[] { ("input", "reject"), ("output", "drop") })
            {
                // The rule matches a first label of "000".
                await Shell.ScriptAsync(
                    $$"""
                    nft flush ruleset; nft add table ip test
                    nft 'add chain ip test queries { type filter hook {{hook}} priority 0; }'
                    nft add rule ip test queries udp dport 53 @th,160,32 0x03303030 {{verdict}}
                    """
                );
                using var resolver = new HostResolver();
                var names = Numbered(200, "example").Select((name, i) => i % 20 == 7 ? $"000.{name}" : name).ToArray();
                Assert.Equal(
                    names.Select(name => name[0] == '0' ? "TryAgain" : "192.0.2.7"),
                    await Task.WhenAll(names.Select(name => resolver.AskAsync(name, AddressFamily.InterNetwork)))
                );
            }
        });

    [Fact]
    public Task A_burst_through_a_real_dnsmasq_with_little_room_loses_no_name() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            Need(Shell.Find("dnsmasq") is not null, "dnsmasq");
            await PrivateHost.BecomeAsync("monet");
            using var upstream = new NameServers(
                inquiry =>
                    Task.Delay(50)
                        .ContinueWith(
                            _ => inquiry.Send(inquiry.Reply(Records.Address(null, "192.0.2.7"))),
                            TaskScheduler.Default
                        ),
                [IPAddress.Parse("127.0.0.2")],
                port: 53
            );
            using var dnsmasq = Shell.Start([
                Shell.Find("dnsmasq"),
                .. "-d -C /dev/null -R -h -z -a 127.0.0.1 -S 127.0.0.2 -0 20 -8 /dev/null".Split(' '),
            ]);
            try
            {
                using var resolver = new HostResolver();
                await UntilAsync(() => resolver.Resolve("warm.example").Addresses.Count > 0);
                var answers = await Task.WhenAll(
                    Numbered(300, "example").Select(name => resolver.AskAsync(name, AddressFamily.InterNetwork))
                );
                Assert.Equal(["192.0.2.7"], answers.Distinct());
            }
            finally
            {
                dnsmasq.Kill();
            }
        });
}
