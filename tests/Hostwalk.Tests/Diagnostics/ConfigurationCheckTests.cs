using static Hostwalk.ResolverProfile;

namespace Hostwalk.Tests.Diagnostics;

public class ConfigurationCheckTests
{
    private const string Server = "nameserver 127.0.0.2\n";

    [Theory]
    [InlineData(Glibc, "resolv.conf", Server + Server + Server + "nameserver ::1\n", "extra-server", 4, "# nameserver ::1")]
    [InlineData(
        Glibc,
        "resolv.conf",
        Server + "search a.example\ndomain b.example\n",
        "search-overridden",
        3,
        "search b.example a.example"
    )]
    [InlineData(
        Glibc,
        "resolv.conf",
        Server + "domain a.example\nsearch b.example\n",
        "search-overridden",
        3,
        "search b.example a.example"
    )]
    [InlineData(Glibc, "resolv.conf", Server + "serach a.example\n", "unknown-keyword", 2, "search a.example")]
    [InlineData(Glibc, "resolv.conf", Server + "options rotate ndots=2\n", "unknown-option", 2, "options rotate ndots:2")]
    [InlineData(Glibc, "resolv.conf", Server + "options ndots:99\n", "bad-option-value", 2, "options ndots:15")]
    [InlineData(Glibc, "resolv.conf", Server + "nameserver 127.0.0.3:53\n", "bad-address", 2, "nameserver 127.0.0.3")]
    [InlineData(Glibc, "resolv.conf", Server + "search a..example b.example\n", "bad-suffix", 2, "search b.example")]
    [InlineData(Glibc, "resolv.conf", Server + "search a.example co.uk\n", "public-suffix", 2, "search a.example")]
    [InlineData(Classic, "resolv.conf", Server + "domain shop.co.uk\n", "public-suffix", 2, null)]
    [InlineData(Glibc, "resolv.conf", Server + "search a.example\noptions ndots:5\n", "high-ndots", 3, null)]
    [InlineData(
        Musl,
        "resolv.conf",
        Server + "search a.example\noptions edns0 ndots:0\n",
        "ndots-zero",
        3,
        "options edns0 ndots:1"
    )]
    [InlineData(Glibc, "resolv.conf", Server + "options attempts:0 rotate\n", "no-attempts", 2, "options attempts:2 rotate")]
    [InlineData(Glibc, "aliases", "192.0.2.7 db\n", "alias-like-hosts", 1, null)]
    [InlineData(Glibc, "aliases", "db.eu db.example\n", "alias-dotted-key", 1, "db db.example")]
    [InlineData(Glibc, "hosts", "192.0.2.7 db\n192.0.2.8 db web\n", "shadowed-hosts-line", 2, "192.0.2.8 web")]
    [InlineData(Glibc, "hosts", "db 192.0.2.7\n", "bad-address", 1, "192.0.2.7 db")]
    [InlineData(Glibc, "nsswitch.conf", "hosts: files [NOTFOUND=return] dns\n", "unreachable-source", 1, "hosts: files dns")]
    [InlineData(Glibc, "nsswitch.conf", "hosts: file dns\n", "absent-module", 1, "hosts: files dns")]
    [InlineData(Glibc, "nsswitch.conf", "hosts: files [NOTFOUND=stop] dns\n", "bad-action", 1, null)]
    [InlineData(Glibc, "gai.conf", "precedence 100\n", "bad-policy", 1, null)]
    public void A_mistake_is_found_with_its_place_and_the_corrected_line(
        ResolverProfile profile,
        string file,
        string text,
        string code,
        int line,
        string? corrected
    )
    {
        using var host = new TestHost { Variables = { ["HOSTALIASES"] = file == "aliases" ? "/etc/aliases" : null } };
        host.Write(file, file == "hosts" ? $"{text}127.0.0.1 localhost\n" : text);
        var finding = Assert.Single(host.Resolver(options => options.Profile = profile).Check(), each =>
            each.Code != "ignored-option"
        );
        Assert.Equal((code, $"/etc/{file}:{line}", corrected), (finding.Code, $"{finding.Place}", finding.CorrectedLine));
    }

    [Theory]
    [InlineData(Glibc, "HOSTALIASES", "aliases-unreadable")]
    [InlineData(Musl, "LOCALDOMAIN", "ignored-variable")]
    [InlineData(Go, "RES_OPTIONS", "ignored-variable")]
    public void A_variable_that_has_no_effect_is_found(ResolverProfile profile, string variable, string code)
    {
        using var host = new TestHost { Variables = { [variable] = "/missing" } };
        var finding = Assert.Single(host.Resolver(options => options.Profile = profile).Check());
        Assert.Equal((code, variable), (finding.Code, $"{finding.Place}"));
    }

    [Theory]
    [InlineData(Musl, FindingSeverity.Warning)]
    [InlineData(Glibc, FindingSeverity.Note)]
    public void A_search_line_too_long_for_musl_warns_only_there(ResolverProfile profile, FindingSeverity severity)
    {
        using var host = new TestHost(
            $"{Server}search {string.Join(' ', Enumerable.Range(0, 30).Select(i => $"d{i}.example"))}\n"
        );
        var finding = Assert.Single(host.Resolver(options => options.Profile = profile).Check());
        Assert.Equal(("line-too-long", severity), (finding.Code, finding.Severity));
    }

    [Theory]
    [InlineData("domain lan\nsearch lan\nnameserver 192.168.1.1\n", "files dns")]
    [InlineData("nameserver 127.0.0.53\noptions edns0 trust-ad\nsearch .\n", "files mdns4_minimal [NOTFOUND=return] dns")]
    [InlineData(
        "nameserver 127.0.0.53\noptions edns0 trust-ad\nsearch ec2.internal\n",
        "files resolve [!UNAVAIL=return] dns myhostname"
    )]
    [InlineData("nameserver 127.0.0.11\nsearch corp.example\noptions edns0 trust-ad ndots:0\n", "files dns")]
    [InlineData(
        "search default.svc.cluster.local svc.cluster.local cluster.local\nnameserver 10.96.0.10\noptions ndots:5\n",
        "files dns"
    )]
    public async Task A_stock_Debian_Ubuntu_Docker_or_Kubernetes_host_gives_notes_at_most(string resolvConf, string sources)
    {
        using var host = new TestHost(resolvConf);
        host.Write(
            "nsswitch.conf",
            $"# /etc/nsswitch.conf\npasswd:         files systemd\nhosts:          {sources}\nnetgroup:       nis\n"
        );
        host.Write(
            "host.conf",
            "# The \"order\" line is only used by old versions of the C library.\norder hosts,bind\nmulti on\n"
        );
        host.Write(
            "hosts",
            await File.ReadAllTextAsync("examples/pod/etc/hosts") + "127.0.1.1 monet.lan monet\nff02::1 ip6-allnodes\n"
        );
        foreach (var profile in new[] { "glibc", "musl", "go" })
        {
            var ending = await host.RunAsync("check", "--profile", profile);
            Assert.True(ending.Code == 0, ending.Output);
        }
    }
}
