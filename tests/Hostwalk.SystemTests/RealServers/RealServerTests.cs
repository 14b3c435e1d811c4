namespace Hostwalk.SystemTests.RealServers;

/// <summary>The resolver and its diagnoses against dnsmasq and unbound. Nothing leaves loopback.</summary>
public class RealServerTests
{
    [Theory]
    [InlineData("dnsmasq")]
    [InlineData("unbound")]
    public async Task The_command_resolves_against(string program)
    {
        using var host = new TestHost();
        var big = Enumerable.Range(1, 100).Select(i => $"198.51.100.{i}").ToArray();
        var server = await RealServer.StartAsync(program, host, program == "dnsmasq" ? Dnsmasq(big) : Unbound(big));
        string[] options = ["--root", host.Folder, "--server", server.Address, "--search", "other.example,shop.example"];
        Task<Ending> RunAsync(params string[] args) => Shell.RunAsync([.. Command, .. options, .. args]);

        await using (server)
        {
            Assert.Equal(new(0, "198.51.100.1    db.shop.example\n", ""), await RunAsync("db"));
            Assert.Equal(new(0, "2001:db8::6\n", ""), await RunAsync("--short", "-6", "six"));
            Assert.Equal(new(0, "db.shop.example\n", ""), await RunAsync("--short", "-x", "198.51.100.1"));
            Assert.Equal(
                big.Order(),
                (await RunAsync("--short", "big")).Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Order()
            );
            Assert.Equal(2, (await RunAsync("missing")).Code);
            foreach (var name in new[] { "db", "six", "big", "missing" })
            {
                Assert.DoesNotContain("warning", (await RunAsync("explain", name)).Output);
            }
        }

        Assert.Equal(3, (await RunAsync("db")).Code);
    }

    [Theory]
    [InlineData("dnsmasq", "address=/db.example/#", "null-address", "0.0.0.0")]
    [InlineData("dnsmasq", "", "extended-error", "Not Ready")]
    [InlineData("dnsmasq", "server=127.0.0.2#PORT\nstop-dns-rebind", "extended-error", "Blocked")]
    [InlineData("dnsmasq", "server=127.0.0.2#PORT", "", null)]
    [InlineData("unbound", "local-zone: db.example always_null", "null-address", "0.0.0.0")]
    [InlineData("unbound", "local-zone: db.example always_refuse", "server-failing", "refused")]
    [InlineData("unbound", "access-control: 127.0.0.0/8 refuse", "server-failing", "access list")]
    [InlineData("unbound", "access-control: 127.0.0.0/8 refuse\nede: yes", "extended-error", "Prohibited")]
    [InlineData("unbound", "access-control: 127.0.0.0/8 deny", "server-failing", "serves this host")]
    [InlineData("unbound", "private-address: 10.0.0.0/8", "bare-denial", "rebinding")]
    [InlineData("unbound", "ede: yes", "", null)]
    public async Task A_filter_is_diagnosed(string program, string settings, string code, string? words)
    {
        using var host = new TestHost().With("db.example", "10.0.0.7");
        var forwarding = "\ndo-not-query-localhost: no\nforward-zone:\n name: .\n forward-addr: 127.0.0.2@PORT";
        var all = (settings + (program == "unbound" ? forwarding : "")).Replace("PORT", $"{host.Servers.Port}");
        await using var server = await RealServer.StartAsync(program, host, all);
        using var resolver = new HostResolver(
            new()
            {
                RootPath = host.Folder,
                Servers = [server.Address],
                Timeout = Seconds(2),
            }
        );
        var findings = (await resolver.ExplainAsync("db.example")).Findings;
        Assert.Equal(code, string.Join(' ', findings.Select(finding => finding.Code)));
        Assert.All(findings, finding => Assert.Contains(words, $"{finding} {finding.Fix}"));
    }

    private static string Dnsmasq(string[] big) =>
        $"""
            local=/#/
            host-record=db.shop.example,198.51.100.1
            host-record=six.shop.example,2001:db8::6
            {string.Join('\n', big.Select(address => $"host-record=big.shop.example,{address}"))}
            """;

    private static string Unbound(string[] big) =>
        $"""
            do-not-query-address: 0.0.0.0/0
            local-zone: "." static
            local-data: "db.shop.example. 60 A 198.51.100.1"
            local-data: "six.shop.example. 60 AAAA 2001:db8::6"
            local-data-ptr: "198.51.100.1 db.shop.example"
            {string.Join('\n', big.Select(address => $"local-data: \"big.shop.example. 60 A {address}\""))}
            """;
}
