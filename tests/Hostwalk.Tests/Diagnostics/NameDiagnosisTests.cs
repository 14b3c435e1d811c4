namespace Hostwalk.Tests.Diagnostics;

/// <summary>What the answers, the files and the name itself show, each beside a healthy twin.</summary>
public sealed class NameDiagnosisTests : IDisposable
{
    private const string Server = "nameserver 127.0.0.2\n";

    private readonly TestHost _host = new TestHost().With("four.example", "198.51.100.7").With("six.example", "2001:db8::7");

    public void Dispose() => _host.Dispose();

    [Fact]
    public void A_null_address_names_who_blocks()
    {
        _host.With("ads.example", "0.0.0.0").Write("hosts", "0.0.0.0 listed.example\n");
        _host.Diagnose("ads.example").Warns("null-address", "127.0.0.2 gives 0.0.0.0");
        _host.Diagnose("listed.example").Warns("null-address", "hosts:1");
        Assert.Empty(_host.Diagnose("0.0.0.0"));
        Assert.DoesNotContain("listed.example", _host.Servers.Asked);
    }

    [Theory]
    [InlineData("gone.example", "dangling-cname", "gone.example, which the server says does not exist")]
    [InlineData("empty.example", "dangling-cname", "empty.example, for which the server gives no address")]
    [InlineData("www.example", "dangling-cname", "loops")]
    [InlineData("four.example", "", null)]
    public void A_chain_names_its_last_target(string target, string code, string? words)
    {
        _host.With("empty.example").Zone["www.example"] = new() { Cname = "mid.example" };
        _host.Zone["mid.example"] = new() { Cname = target };
        _host.Diagnose("www.example").Warns(code, words is null ? [] : [words]);
    }

    [Theory]
    [InlineData("six.example", AddressFamily.InterNetwork, "", "2001:db8::7")]
    [InlineData("www.example", AddressFamily.InterNetworkV6, "", "198.51.100.7")]
    [InlineData("listed", AddressFamily.InterNetworkV6, "", "hosts:1")]
    [InlineData("six.example", AddressFamily.Unspecified, "options no-aaaa\n", "no-aaaa")]
    public void A_name_has_only_the_other_family(string name, AddressFamily family, string options, string words)
    {
        _host.Write("resolv.conf", Server + options);
        _host.Write("hosts", "192.0.2.9 listed\n");
        _host.Zone["www.example"] = new() { Cname = "four.example" };
        _host.Diagnose(name, family).Warns("other-family-only", words);
        Assert.Empty(_host.Diagnose("gone.example", family));
    }

    [Fact]
    public void A_wildcard_captures_a_short_name_but_not_one_with_its_own_address()
    {
        _host.With("*.home.example", "203.0.113.80").With("nas.home.example", "192.0.2.9");
        _host.Write("resolv.conf", $"{Server}search home.example\n");
        _host.Diagnose("mailer").Warns("wildcard-capture", "home.example", "mailer");
        Assert.Empty(_host.Diagnose("nas"));
    }

    [Theory]
    [InlineData("192.0.2.9 *.dev.example", "hosts-wildcard", "*.dev.example")]
    [InlineData("127.0.0.1:8080 other App.dev.example", "bad-address", "127.0.0.1 other App.dev.example")]
    [InlineData("127.0.0.1 other app.dev.example:8080", "name-has-port", "127.0.0.1 other app.dev.example")]
    [InlineData("127.0.0.1 http://app.dev.example/", "name-is-url", "127.0.0.1 app.dev.example")]
    public void A_useless_hosts_line_is_told_for_its_own_names(string line, string code, string words)
    {
        _host.Write("hosts", $"# a * in a comment\n{line}\n127.0.0.1 localhost\n");
        _host.Diagnose("app.dev.example").Warns(code, "hosts:2", words);
        _host.Resolver().Check().Warns(code, "hosts:2", words);
        Assert.Empty(_host.Diagnose("gone.example"));
    }

    [Fact]
    public void An_action_hides_DNS_only_if_DNS_knows_the_name()
    {
        _host.Write("nsswitch.conf", "hosts: files [NOTFOUND=return] dns\n");
        _host.Diagnose("four.example").Warns(
            "source-hides-dns",
            "nsswitch.conf:1",
            "198.51.100.7",
            "hosts: files dns"
        );
        Assert.Empty(_host.Diagnose("gone.example"));
    }

    [Theory]
    [InlineData("monet")]
    [InlineData("host.docker.internal")]
    public void An_action_hides_the_hosts_file_only_if_that_has_the_name(string name)
    {
        _host.HostName = "monet";
        _host.Write("nsswitch.conf", "hosts: dns [NOTFOUND=return] files\n");
        _host.Write("hosts", $"192.0.2.9 {name} four.example\n2001:db8::7 six.example\n");
        _host.Diagnose(name).Warns("source-hides-hosts", "hosts:1", "hosts: files dns [NOTFOUND=return]");
        _host.Diagnose("four.example").Notes("source-hides-hosts", "192.0.2.9");
        Assert.Empty(_host.Diagnose("six.example"));
        Assert.Empty(_host.Diagnose("gone.example"));
    }

    [Fact]
    public void The_own_name_is_not_called_unknown_while_the_hosts_file_has_it()
    {
        _host.HostName = "monet";
        _host.Write("hosts", "127.0.1.1 monet\n");
        Assert.Empty(_host.Diagnose("monet."));
        _host.Faults["127.0.0.2"] = "servfail";
        _host.Diagnose("monet", AddressFamily.InterNetworkV6).Warns("server-failing");
    }

    [Theory]
    [InlineData("127.0.1.1", "four", "")]
    [InlineData("127.0.1.1", "monet", "hosts-hides-dns")]
    [InlineData("192.0.2.9", "four", "hosts-hides-dns")]
    public void A_loopback_line_for_the_own_name_is_healthy(string address, string own, string code)
    {
        _host.HostName = own;
        _host.Write("hosts", $"{address} four.example four\n");
        _host.Diagnose("four.example").Warns(code);
    }

    [Theory]
    [InlineData("www", ResolverProfile.Glibc)]
    [InlineData("four", ResolverProfile.Musl)]
    public void A_name_in_use_is_not_blamed_for_ending_the_search(string name, ResolverProfile profile)
    {
        _host.Write("resolv.conf", $"{Server}search example b.example\n");
        _host.Zone["www.example"] = new() { Cname = "four.example" };
        var findings = _host.Diagnose(name, AddressFamily.InterNetworkV6, profile);
        findings.Warns("other-family-only");
        Assert.StartsWith("If another name", Assert.Single(findings, finding => finding.Code == "search-ended-early").Fix);
    }

    [Theory]
    [InlineData("ads.example.", DnsRecordType.A, "null-address")]
    [InlineData("mailer", DnsRecordType.A, "wildcard-capture")]
    [InlineData("mailer", DnsRecordType.Txt, "wildcard-capture")]
    [InlineData("hollow.example.", DnsRecordType.A, "dangling-cname")]
    [InlineData("www.example.", DnsRecordType.Aaaa, "other-family-only")]
    [InlineData("www.example.", DnsRecordType.A, "")]
    [InlineData("www.example.", DnsRecordType.Txt, "")]
    public async Task Records_are_diagnosed_as_addresses_are(string name, DnsRecordType type, string code)
    {
        _host.With("ads.example", "0.0.0.0").With("empty.example").Write("resolv.conf", $"{Server}search home.example\n");
        _host.Zone["*.home.example"] = new() { A = ["203.0.113.80"], Txt = ["parked"] };
        _host.Zone["hollow.example"] = new() { Cname = "empty.example" };
        _host.Zone["www.example"] = new() { Cname = "four.example" };
        (await _host.Resolver().ExplainRecordsAsync(name, type)).Findings.Warns(code);
    }

    [Theory]
    [InlineData("0.0.0.0", "null-address")]
    [InlineData("::1", "other-family-only")]
    [InlineData("192.0.2.9", "")]
    public async Task An_added_host_is_diagnosed_as_a_hosts_line_is(string address, string code)
    {
        var resolver = _host.Resolver(options => options.HostEntries = [$"{address} host.docker.internal"]);
        (await resolver.ExplainAsync("host.docker.internal", AddressFamily.InterNetwork)).Findings.Warns(code);
    }

    [Theory]
    [InlineData("resolv.conf", "../run/gone.conf")]
    [InlineData("hosts", "/run/gone.conf")]
    public void A_dangling_link_is_the_root_cause(string file, string target)
    {
        File.Delete(_host.PathOf(file));
        File.CreateSymbolicLink(_host.PathOf(file), target);
        _host.Faults["127.0.0.1"] = "closed";
        _host.Diagnose("monet").Warns("dangling-link", $"/etc/{file}", "link to /run/gone.conf");
        _host.Resolver().Check().Warns("dangling-link");
    }

    [Theory]
    [InlineData("fe80::53", "bad-zone")]
    [InlineData("fe80::53%wlan0", "bad-zone")]
    [InlineData("fe80::53%77", "bad-zone")]
    [InlineData("fe80::53%eth0", "")]
    [InlineData("fe80::53%3", "")]
    public void A_link_local_server_needs_an_interface(string server, string code)
    {
        _host.Write("resolv.conf", $"nameserver {server}\n");
        _host.Resolver().Check().Warns(code);
        _host.Diagnose("db.example").Warns(code == "" ? "server-failing" : code);
    }

    [Fact]
    public void An_option_given_twice_is_told_where_the_resolvers_part()
    {
        _host.Write("resolv.conf", $"{Server}search a.example\noptions ndots:2 ndots:0\n");
        _host.Resolver().Check().Notes("option-overridden", "resolv.conf:3", "ndots:0 to glibc and Go, but ndots:2 to musl");
        Assert.DoesNotContain(_host.Resolver().Check(), finding => finding.Code == "ndots-zero");
        _host.Resolver(options => options.Profile = ResolverProfile.Musl).Check().Warns("option-overridden");

        _host.Write("resolv.conf", $"{Server}options ndots:1 ndots:1 timeout:1 timeout:2\noptions timeout:3\n");
        Assert.Empty(_host.Resolver().Check());

        _host.Write("resolv.conf", $"{Server}options ndots:2 ndots:02\n");
        Assert.Empty(_host.Resolver().Check());
    }

    [Theory]
    [InlineData("monet", "monet", "own-name-unknown")]
    [InlineData("monet.lab.example", "MONET", "own-name-unknown")]
    [InlineData("four.example", "four.example", "")]
    [InlineData("monet", "degas", "")]
    public void The_own_name_is_unknown(string own, string name, string code)
    {
        _host.HostName = own;
        _host.Diagnose(name).Warns(code, code == "" ? [] : ["/etc/hosts", $"127.0.1.1 {name}"]);
    }

    [Theory]
    [InlineData("shop.svc.east.example svc.east.example", "Write \"db.shop.svc.east.example\"")]
    [InlineData("corp.example", "dnsPolicy")]
    [InlineData("svc.corp.example corp.example", "dnsPolicy")]
    [InlineData("shop.svc.cluster.local", null)]
    public void A_service_name_is_of_another_cluster(string search, string? words)
    {
        _host.Write("resolv.conf", $"{Server}search {search}\n");
        _host.Diagnose("db.shop.svc.cluster.local.").Warns(
            words is null ? "" : "cluster-domain",
            words is null ? [] : [words]
        );
    }

    [Fact]
    public void A_name_of_a_container_engine_exists_on_request()
    {
        _host.Diagnose("host.docker.internal").Warns("engine-name", "host.docker.internal:host-gateway");
        Assert.Empty(_host.With("host.containers.internal", "192.0.2.9").Diagnose("host.containers.internal"));
    }

    [Theory]
    [InlineData("https://user:pw@api.example:8443/a,b?c", "name-is-url api.example")]
    [InlineData("jdbc:postgresql://db/shop", "name-is-url db")]
    [InlineData("api.example/health", "name-is-url api.example")]
    [InlineData("root@db", "name-is-url db")]
    [InlineData("[::1]", "name-is-url ::1")]
    [InlineData("[2001:db8::1]:443", "name-has-port 2001:db8::1")]
    [InlineData("bücher.example:80", "name-has-port bücher.example")]
    [InlineData("17,\"api.example\",eu", "name-is-row api.example")]
    [InlineData("eu;https://api.example/x", "name-is-row api.example")]
    [InlineData("192.0.2.9\tdb.example", "name-is-row db.example")]
    [InlineData("fe80::1%eth0", " ")]
    [InlineData("a:b", " ")]
    [InlineData("a..b", " ")]
    [InlineData("://", " ")]
    public void A_text_is_told_for_what_it_is(string text, string told) =>
        Assert.Equal(told, $"{NameMistake.In(text)?.Code} {NameMistake.In(text)?.Host}");
}
