using Hostwalk.Configuration;

namespace Hostwalk.Tests.Configuration;

/// <summary>What is read of each stub, and where it sends a name. The system tests run the real ones.</summary>
public sealed class StubTests : IDisposable
{
    private readonly TestHost _host = new("nameserver 127.0.0.53\n");

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData("www.example", "192.0.2.254 on eth0, 192.0.2.53", "192.0.2.254 on eth0, 10.8.0.1:54 on link 9, 192.0.2.53")]
    [InlineData("db.Corp.example", "10.8.0.1:54 on link 9", "10.8.0.1:54 on link 9")]
    [InlineData("files.office.local", "192.0.2.254 on eth0", "192.0.2.254 on eth0")]
    [InlineData("printer.local", "", "192.0.2.254 on eth0, 10.8.0.1:54 on link 9, 192.0.2.53")]
    [InlineData("nas", "", "192.0.2.254 on eth0, 10.8.0.1:54 on link 9, 192.0.2.53")]
    [InlineData("db.secret.example", "10.9.0.1 on link 10", "")]
    public void Resolved_routes_by_the_longest_domain(string name, string routed, string probed)
    {
        Write("run/systemd/resolve/resolv.conf", "nameserver 192.0.2.254\nnameserver 192.0.2.53\n");
        Write("etc/systemd/resolved.conf", "[Resolve]\nDNS=192.0.2.99\n");
        Write("etc/systemd/resolved.conf.d/own.conf", "[Resolve]\r\nDNS=\r\n DNS = 192.0.2.53#dns.example\r\n");
        Write("run/systemd/netif/links/3", "DNS=192.0.2.254\nDOMAINS=office.local\n");
        Write("run/systemd/resolve/netif/9", "SERVERS=10.8.0.1:54#vpn\nDOMAINS=~corp.example\n");
        Write("run/systemd/resolve/netif/10", "DNSOVERTLS=yes\nSERVERS=10.9.0.1\nDOMAINS=~secret.example\n");
        Assert.Equal(routed.Split(", ").Order(), Listed(Find().Route(name)));
        Assert.Equal(probed.Split(", ").Order(), Listed(Find().MayAsk(name)));
    }

    [Fact]
    public void A_name_for_an_encrypted_default_server_is_probed_nowhere()
    {
        Write("run/systemd/resolve/resolv.conf", "nameserver 192.0.2.254\n");
        Write("run/systemd/resolve/netif/3", "DNSOVERTLS=yes\nSERVERS=192.0.2.254\n");
        Write("run/systemd/resolve/netif/9", "SERVERS=10.8.0.1\nDOMAINS=~corp.example\n");
        Assert.Empty(Find().MayAsk("www.example"));
        Assert.Single(Find().MayAsk("db.corp.example"));
    }

    [Fact]
    public void Resolved_sends_no_link_local_address_upstream()
    {
        Write("run/systemd/resolve/resolv.conf", "nameserver 192.0.2.254\n");
        Assert.Empty(Find().Route("1.1.254.169.in-addr.arpa"));
    }

    [Theory]
    [InlineData("shop.svc.east.example svc.east.example", true)]
    [InlineData("shop.svc.cluster.local", true)]
    [InlineData("eu.svc.corp.example corp.example", false)]
    public void Only_a_pods_search_list_shows_a_cluster(string search, bool isCluster)
    {
        _host.Write("resolv.conf", $"nameserver 192.0.2.53\nsearch {search}\n");
        Assert.Equal(isCluster, Find() is not null);
    }

    [Fact]
    public void What_cannot_be_seen_is_said() => Assert.Contains("cannot be seen", Find().Unseen);

    [Fact]
    public async Task Config_shows_the_servers_behind_Dockers_and_only_those_in_reach_may_be_asked()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.11\n# ExtServers: [host(127.0.0.53) 192.0.2.53]\n");
        Assert.Matches(@"upstream +127.0.0.53, for all other names +/etc/resolv.conf:2", (await _host.RunAsync("config")).Output);
        Assert.Equal(["192.0.2.53"], Listed(Find().MayAsk("www.example")));
    }

    [Theory]
    [InlineData("www.example", "192.0.2.53")]
    [InlineData("db.corp.example", "10.8.0.1:5353")]
    [InlineData("nas.lan", "")]
    [InlineData("nas", "")]
    [InlineData("www.open.corp.example", "192.0.2.53")]
    [InlineData("db.lab.example", "10.8.0.2")]
    [InlineData("1.0.31.172.in-addr.arpa", "10.8.0.3")]
    [InlineData("1.0.32.172.in-addr.arpa", "192.0.2.53")]
    [InlineData("1.0.d.f.ip6.arpa", "10.8.0.4")]
    public void Dnsmasq_routes_by_its_words_and_its_files(string name, string routed)
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.2\n");
        Write("proc/7/comm", "dnsmasq\n");
        Write("proc/7/cmdline", "dnsmasq\0--listen-address=127.0.0.9\0--server=192.0.2.9\0");
        Write("proc/8/comm", "dnsmasq\n");
        Write("proc/8/cmdline", "dnsmasq\0-a\0127.0.0.2\0-r\0/run/uplinks\0-7\0/etc/dnsmasq.d,.old\0");
        Write("run/uplinks", "nameserver 127.0.0.2\nnameserver 192.0.2.53\n");
        Write("etc/dnsmasq.conf", "domain-needed\nlocal=/lan/\n");
        Write("etc/dnsmasq.d/vpn", "server=/corp.example/10.8.0.1#5353\n");
        Write("etc/dnsmasq.d/odd", "server=/open.corp.example/#\nserver=/lab.example/10.8.0.2  # lab/test\nserver=//10.8.0.8\n");
        Write("etc/dnsmasq.d/reverse", "rev-server=172.16.0.0/12,10.8.0.3\nrev-server=fc00::/7,10.8.0.4\n");
        Write("etc/dnsmasq.d/vpn.old", "server=/corp.example/10.8.0.9\n");
        Assert.Equal([routed], Listed(Find().Route(name)));
    }

    [Fact]
    public void A_file_of_dnsmasq_that_cannot_be_read_stops_the_probes()
    {
        _host.PoseAsDnsmasq("server=127.0.0.3\nconf-file=/etc/huge.conf\n");
        Write("etc/huge.conf", new('#', 1 << 23));
        Assert.Contains("/etc/huge.conf", Find().Unseen);
        Assert.Empty(Find().MayAsk("www.example"));
    }

    [Theory]
    [InlineData("server=/*.corp.example/10.8.0.1", "has a pattern")]
    [InlineData("local=/*corp.example/", "has a pattern")]
    [InlineData("conf-script=/etc/print-servers", "conf-script")]
    public void A_rule_of_dnsmasq_that_is_not_followed_stops_the_probes(string rule, string cause)
    {
        _host.PoseAsDnsmasq($"server=127.0.0.3\n{rule}\n");
        Assert.Contains(cause, Find().Unseen);
        Assert.Empty(Find().MayAsk("payroll.corp.example"));
    }

    [Fact]
    public void A_delegate_of_resolved_stops_the_probes()
    {
        Write("run/systemd/resolve/resolv.conf", "nameserver 192.0.2.254\n");
        Write("run/systemd/resolve/netif/3", "SERVERS=192.0.2.254\n");
        Assert.Single(Find().MayAsk("payroll.corp.example"));
        Write("etc/systemd/dns-delegate.d/corp.dns-delegate", "[Delegate]\nDNS=10.8.0.1\nDomains=~corp.example\n");
        Assert.Contains("corp.dns-delegate", Find().Unseen);
        Assert.Empty(Find().MayAsk("payroll.corp.example"));
    }

    [Fact]
    public void Dockers_server_before_resolved_passes_on_no_single_label()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.11\n# ExtServers: [host(127.0.0.53)]\n");
        Assert.Empty(Find().Route("cache"));
        _host.Write("resolv.conf", "nameserver 127.0.0.11\n# ExtServers: [192.0.2.53]\n");
        Assert.Single(Find().Route("cache"));
    }

    private static IEnumerable<string> Listed(Upstream[] upstreams) =>
        upstreams.Select(upstream => $"{upstream}").DefaultIfEmpty("").Order();

    private Stub Find()
    {
        var snapshot = _host.Resolver().State.Snapshot;
        return new StubFinder(_host.Machine, snapshot).Find(snapshot.Dns.Servers[0]);
    }

    private void Write(string path, string text) => _host.WriteUnderRoot(path, text);
}
