namespace Hostwalk.Tests.Diagnostics;

/// <summary>Findings about the network, the container and the process around a look-up.</summary>
public sealed class SurroundingsTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("db.example", "198.51.100.7");

    public void Dispose() => _host.Dispose();

    [Fact]
    public void An_answer_without_a_route_is_named()
    {
        _host.With("six.example", "2001:db8:7::7").With("both.example", "2001:db8:7::7", "198.51.100.7").Network.Kind = "ipv4";
        _host.Diagnose("six.example").Warns("no-route", "2001:db8:7::7", "IPv6");
        Assert.Empty(_host.Diagnose("both.example"));
    }

    [Fact]
    public void A_server_without_a_route_is_named()
    {
        _host.Network.Kind = "ipv4";
        _host.Write("resolv.conf", "nameserver 2001:db8::53\n");
        _host.Diagnose("db.example").Warns("no-route", "2001:db8::53");
    }

    [Fact]
    public void A_missing_resolv_conf_is_the_cause_only_if_no_server_runs_here()
    {
        File.Delete(_host.PathOf("resolv.conf"));
        Assert.Empty(_host.Diagnose("db.example"));
        _host.Faults["127.0.0.1"] = "closed";
        _host.Diagnose("db.example").Warns("no-server", "/etc/resolv.conf");
    }

    [Fact]
    public void A_missing_localhost_is_named()
    {
        _host.Write("hosts", "# 127.0.0.1 localhost\n");
        _host.Diagnose("localhost").Warns("no-localhost", "127.0.0.1 localhost");
    }

    [Fact]
    public async Task A_container_on_the_default_bridge_is_told_that_it_has_no_names()
    {
        Assert.Empty(_host.Diagnose("cache"));
        await File.WriteAllTextAsync(Path.Join(_host.Folder, ".dockerenv"), "");
        _host.Diagnose("cache").Notes("container-name", "default bridge");
        Assert.Empty(_host.Diagnose("gone.example"));
    }

    [Fact]
    public void A_container_on_a_network_with_names_is_told_to_share_one()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.11\n");
        _host.Diagnose("cache").Notes("container-name", "Docker", "one network");
    }

    [Fact]
    public void A_tailnet_name_that_goes_to_another_server_is_a_note() =>
        _host.Diagnose("nas.tail0000.ts.net").Notes("private-name", "127.0.0.2", "Tailscale");

    [Fact]
    public void A_private_search_domain_counts_only_for_a_name_of_one_label()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.2\nsearch tail0000.ts.net\n");
        _host.Diagnose("nas").Notes("private-name", "nas.tail0000.ts.net");
        Assert.Empty(_host.Diagnose("gone.example"));
    }

    [Fact]
    public void The_own_name_may_be_listed_with_one_of_its_addresses_in_DNS()
    {
        _host.With("monet.example", "192.0.2.1", "2001:db8::1").Write("hosts", "192.0.2.1 monet.example monet\n");
        _host.Diagnose("monet.example").Notes("hosts-hides-dns");
    }

    [Fact]
    public async Task Two_causes_stay_on_a_small_screen()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.3\nnameserver 127.0.0.2\nsearch a.test b.test c.test\n");
        _host.Faults["127.0.0.3"] = "closed";
        _host.Zone["www.example"] = new() { Cname = "gone.example" };
        using var output = new MemoryStream();
        using var terminal = new Hostwalk.Cli.Output.Terminal(output, () => TextWriter.Null, () => Stream.Null) { Height = 24 };
        await new Hostwalk.Cli.App(_host.Adjust).RunAsync(["explain", "www.example"], terminal).WaitAsync(Patience);
        var screen = string.Join('\n', Encoding.UTF8.GetString(output.ToArray()).Split('\n')[^24..]);
        Assert.All(["www.example →", "server-failing", "dangling-cname"], fact => Assert.Contains(fact, screen));
    }

    [Fact]
    public void A_proxy_is_a_note_without_its_password_unless_the_name_is_exempt()
    {
        _host.Variables["HTTPS_PROXY"] = "http://user:secret@proxy:3128";
        var findings = _host.Diagnose("gone.example");
        findings.Notes("proxy-set", "HTTPS_PROXY");
        Assert.DoesNotContain("secret", $"{findings[0]} {findings[0].Fix}");
        Assert.Empty(_host.Diagnose("db.example"));
        _host.Variables["no_proxy"] = "a.test, .example";
        Assert.Empty(_host.Diagnose("gone.example"));
    }

    [Fact]
    public async Task A_module_that_the_resolver_cannot_load_is_a_note_for_its_own_names()
    {
        Directory.CreateDirectory(Path.Join(_host.Folder, "lib"));
        await File.WriteAllTextAsync(Path.Join(_host.Folder, "lib/libnss_mdns4_minimal.so.2"), "");
        _host.Write("nsswitch.conf", "hosts: files mdns4_minimal [NOTFOUND=return] dns\n");
        _host.Diagnose("printer.local", profile: ResolverProfile.Go).Notes("module-ignored", "mdns4_minimal", "Go");
        Assert.Empty(_host.Diagnose("gone.example", profile: ResolverProfile.Go));
    }

    [Theory]
    [InlineData("nameserver 127.0.0.2\nnameserver 127.0.0.3\nnameserver 127.0.0.4\nnameserver 127.0.0.10\n", "gone.example", "")]
    [InlineData("nameserver 127.0.0.2\nsearch example\nsearch other.example\n", "db", "search-overridden")]
    [InlineData("nameserver 127.0.0.2\nsearch example\nsearch other.example\n", "db.example", "")]
    [InlineData("  nameserver 127.0.0.2\n", "db.example", "indented-line")]
    [InlineData("  nameserver 127.0.0.2\n", "localhost", "")]
    public void A_flaw_is_a_warning_only_if_it_bears_on_the_lookup(string resolvConf, string name, string warnings)
    {
        _host.Write("resolv.conf", resolvConf);
        var findings = _host.Diagnose(name);
        findings.Warns(warnings);
        Assert.NotEmpty(findings);
    }
}
