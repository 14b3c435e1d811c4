using System.Collections.Concurrent;

namespace Hostwalk.Tests.Resolving;

/// <summary>An option changes the names that it is about, and no others.</summary>
public sealed class OptionReachTests : IDisposable
{
    private const string Right = "198.51.100.1";
    private const string OfSystem = "192.0.2.1";

    private readonly TestHost _host = new TestHost("nameserver 127.0.0.2\nsearch home.example\noptions ndots:5 attempts:1\n")
        .With("*.home.example", "203.0.113.1")
        .With("*.consul", Right);

    private readonly ConcurrentQueue<string> _askedOfSystem = [];

    private IEnumerable<string> AskedOfUsualServer =>
        _host.Servers.Log.Where(query => $"{query.Server}" == "127.0.0.2").Select(query => query.Name);

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData(ResolverProfile.Glibc)]
    [InlineData(ResolverProfile.Musl)]
    [InlineData(ResolverProfile.Go)]
    [InlineData(ResolverProfile.Rfc1535)]
    [InlineData(ResolverProfile.Classic)]
    public async Task A_name_under_a_routed_domain_reaches_no_other_server(ResolverProfile profile)
    {
        var resolver = _host.Resolver(options =>
        {
            options.Profile = profile;
            options.ParallelSearch = true;
            options.DomainServers = new Dictionary<string, IList<string>>
            {
                ["consul"] = ["127.0.0.3"],
                ["corp.test"] = ["127.0.0.3"],
            };
        });
        Assert.Equal(Right, await resolver.AskAsync("web.service.CONSUL"));
        foreach (var name in (string[])["gone.corp.test", "corp.test", @"gone.\099orp.t\est"])
        {
            await resolver.ExplainAsync(name.Contains('\\') ? "corp.test" : name);
            Assert.Equal(ResolutionStatus.NotFound, (await resolver.ResolveSrvAsync(name)).Status);
        }

        Assert.Empty(AskedOfUsualServer);
        Assert.Equal("203.0.113.1", await resolver.AskAsync("consul"));
    }

    [Fact]
    public async Task The_operating_system_keeps_the_names_that_no_option_is_about()
    {
        _host.Write("hosts", "192.0.2.8 replaced.vpn.test\n");
        var resolver = BehindSystem(options =>
        {
            options.DomainServers["consul"] = ["127.0.0.3"];
            options.HostsPath = _host.Write("own-hosts", "192.0.2.9 own\n");
            options.Timeout = Seconds(2);
            options.UseTcp = true;
        });
        Assert.Equal(OfSystem, await resolver.AskAsync("payroll.vpn.test"));
        Assert.Equal(Right, await resolver.AskAsync("web.consul"));
        Assert.Equal("192.0.2.9", await resolver.AskAsync("own"));
        Assert.Empty(AskedOfUsualServer);
        Assert.NotEqual(OfSystem, await resolver.AskAsync("replaced.vpn.test"));
        Assert.Equal(["payroll.vpn.test"], _askedOfSystem);
    }

    [Fact]
    public async Task A_search_list_changes_the_candidates_and_not_who_is_asked()
    {
        var resolver = BehindSystem(options => options.SearchDomains = ["gone.test", "vpn.test"]);
        Assert.Equal(OfSystem, await resolver.AskAsync("payroll"));
        Assert.Equal("127.0.0.1", await resolver.AskAsync("localhost"));
        Assert.Equal(["payroll.gone.test.", "payroll.vpn.test."], _askedOfSystem);
        Assert.Empty(_host.Servers.Log);
    }

    [Theory]
    [InlineData("a.example", "10.0.0.1")]
    [InlineData("A.b.Example.", "10.0.0.1")]
    [InlineData("shop.example", "10.0.0.1")]
    [InlineData("api.shop.example", "10.0.0.2")]
    [InlineData("db.shop.example", "10.0.0.3")]
    [InlineData("replica.db.shop.example", "10.0.0.2")]
    [InlineData("bücher.example", "10.0.0.3")]
    [InlineData("example.", "NotFound")]
    [InlineData("anexample.", "NotFound")]
    public async Task The_most_specific_entry_wins(string name, string answer)
    {
        var resolver = _host.Resolver(options =>
            options.HostEntries = ["10.0.0.1 *.example", "10.0.0.2 *.shop.example", "10.0.0.3 db.shop.example bücher.example"]
        );
        Assert.Equal(answer, await resolver.AskAsync(name));
    }

    [Fact]
    public async Task A_star_is_no_name_of_an_answer()
    {
        var resolver = _host.Resolver(options => options.HostEntries = ["10.0.0.1 *.example gateway"]);
        Assert.Equal("api.example", (await resolver.ResolveAsync("api.example")).CanonicalName);
        Assert.Equal("gateway", (await resolver.ReverseAsync("10.0.0.1")).CanonicalName);
    }

    private HostResolver BehindSystem(Action<ResolverOptions> configure)
    {
        _host.Machine = _host.Machine with
        {
            SystemResolver = (name, _) =>
            {
                _askedOfSystem.Enqueue(name);
                return name.Contains("vpn")
                    ? new() { HostName = name, AddressList = [IPAddress.Parse(OfSystem)] }
                    : throw new SocketException((int)SocketError.HostNotFound);
            },
        };
        return _host.Resolver(configure);
    }
}
