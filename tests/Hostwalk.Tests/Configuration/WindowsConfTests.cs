using Hostwalk.Host;
using static Hostwalk.Host.WindowsSettings;

namespace Hostwalk.Tests.Configuration;

/// <summary>Windows' settings, through their seam. .ci/try-windows reads them from a registry.</summary>
public sealed class WindowsConfTests : IDisposable
{
    private readonly TestHost _host = new("nameserver 127.0.0.3\nsearch never.example\n");
    private readonly Dictionary<(string, string), string> _registry = new() { [(Tcpip, "DataBasePath")] = "/etc" };

    public WindowsConfTests()
    {
        Adapter[] adapters =
        [
            new("Ethernet", [IPAddress.Parse("fec0:0:0:ffff::1%1"), IPAddress.Parse("127.0.0.2")], "lan.example"),
        ];
        _host.Machine = _host.Machine with
        {
            Windows = new((key, name) => _registry.GetValueOrDefault((key, name)), () => adapters),
            SystemResolver = (_, _) => throw new SocketException((int)SocketError.HostNotFound, "Host not found."),
        };
        _registry[(Tcpip, "Domain")] = "eu.sales.corp.example";
    }

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData("db", "", "", "", "db.eu.sales.corp.example db.lan.example db.sales.corp.example db.corp.example")]
    [InlineData(
        "db",
        Dnscache,
        "DomainNameDevolutionLevel",
        "3",
        "db.eu.sales.corp.example db.lan.example db.sales.corp.example"
    )]
    [InlineData("db", Policy, "UseDomainNameDevolution", "0", "db.eu.sales.corp.example db.lan.example")]
    [InlineData("db", SystemPolicy, "PrimaryDnsSuffix", "top.example", "db.top.example db.lan.example")]
    [InlineData("db", Tcpip, "SearchList", "a.example, b.example", "db.a.example db.b.example")]
    [InlineData("db.eu", Tcpip, "SearchList", "a.example", "db.eu")]
    [InlineData(
        "db.eu",
        Policy,
        "AppendToMultiLabelName",
        "1",
        "db.eu db.eu.eu.sales.corp.example db.eu.lan.example db.eu.sales.corp.example db.eu.corp.example"
    )]
    [InlineData("db.", "", "", "", "db")]
    public void The_plan_follows_the_settings(string name, string key, string value, string text, string candidates)
    {
        _registry[(key, value)] = text;
        Assert.Equal(candidates, string.Join(' ', _host.Resolver().Plan(name).Candidates));
    }

    [Fact]
    public async Task An_adapter_has_its_own_list_and_its_denial_rules_out_only_its_own_servers()
    {
        Adapter[] adapters =
        [
            new("Ethernet", [IPAddress.Parse("127.0.0.2"), IPAddress.Parse("127.0.0.4")], ""),
            new("VPN", [IPAddress.Parse("127.0.0.3")], "") { Id = "{1}" },
        ];
        _host.Machine = _host.Machine with
        {
            Windows = new((key, name) => _registry.GetValueOrDefault((key, name)), () => adapters),
        };
        _registry.Remove((Tcpip, "Domain"));
        _registry[($@"{Tcpip}\Interfaces\{{1}}", "SearchList")] = "a.example,b.example";
        _host.Faults["127.0.0.2"] = "nxdomain";
        _host.Zone["db.b.example"] = new() { Txt = ["text"] };

        Assert.Equal("db.b.example", (await _host.Resolver().ResolveTxtAsync("db")).CanonicalName);
        Assert.DoesNotContain(_host.Servers.Log, query => $"{query.Server}" == "127.0.0.4");
    }

    [Fact]
    public async Task Each_setting_has_its_origin_and_what_is_implied_is_said_to_be()
    {
        Assert.Equal(
            [$@"HKLM\{Tcpip}\Domain", "adapter Ethernet", $@"devolution of HKLM\{Tcpip}\Domain"],
            _host.Resolver().Plan("db").Candidates.Select(candidate => $"{candidate.Origin}").Distinct()
        );
        Assert.Matches("nameserver +127.0.0.2 +adapter Ethernet", (await _host.RunAsync("config")).Output);
        foreach (
            var command in (string[][])
                [
                    ["config"],
                    ["plan", "db"],
                    ["explain", "db"],
                    ["check"],
                ]
        )
        {
            var ending = await _host.RunAsync(command);
            Assert.Contains("imply", ending.Output + ending.Error);
            Assert.DoesNotContain("..", ending.Output + ending.Error);
        }

        Assert.Equal(0, _host.Queries);
    }

    [Fact]
    public async Task Records_go_to_the_adapters_servers_and_follow_a_change_of_the_registry()
    {
        _host.Zone["_a._tcp.lan.example"] = new() { Txt = ["before"] };
        _host.Zone["_a._tcp.new.example"] = new() { Txt = ["after"] };
        var resolver = _host.Resolver();
        Assert.Equal("before", (await resolver.ResolveTxtAsync("_a._tcp")).Records[0].Text);
        _registry[(Policy, "SearchList")] = "new.example";
        for (var second = 0; second < 30; second++)
        {
            _host.Clock.Advance(Seconds(1));
        }

        Assert.Equal("after", (await resolver.ResolveTxtAsync("_a._tcp")).Records[0].Text);
        Assert.All(_host.Servers.Log, query => Assert.Equal("127.0.0.2", $"{query.Server}"));
    }

    [Fact]
    public async Task The_portable_sockets_carry_UDP_TCP_and_errors()
    {
        _host.Network.IsNative = false;
        _host
            .With("big.example", [.. Enumerable.Range(1, 100).Select(i => $"198.51.100.{i}")])
            .With("*.many.example", "198.51.100.1");
        var resolver = _host.Resolver(options => options.Servers = ["127.0.0.99", "127.0.0.2"]);
        Assert.Equal(100, (await resolver.ResolveAsync("big.example")).Addresses.Count);
        Assert.Equal(
            ["198.51.100.1"],
            (await Task.WhenAll(Numbered(100, "many.example").Select(name => resolver.AskAsync(name)))).Distinct()
        );
    }
}
