namespace Hostwalk.Tests.Diagnostics;

/// <summary>Advice must be safe: under each profile, a corrected line ends its fault and breaks no name that worked.</summary>
public class CorrectedLineTests
{
    private const string Server = "nameserver 127.0.0.2\n";
    private const string Pod = Server + "search shop.svc.cluster.local svc.cluster.local cluster.local\n";
    private const string Localhost = "127.0.0.1 localhost\n";

    private static readonly string[] Names = ["db", "db.shop", "db.shop.svc", "www.example.com", "listed", "other", "localhost"];

    [Theory]
    [InlineData("resolv.conf", Server + Server + Server + "nameserver 127.0.0.3\n", "extra-server")]
    [InlineData("resolv.conf", Server + "nameserver 127.0.0.3:53\n", "bad-address")]
    [InlineData("resolv.conf", "nameserver 127.0.0.2 127.0.0.3\n", "several-servers")]
    [InlineData("resolv.conf", "  nameserver 127.0.0.2\n", "indented-line")]
    [InlineData("resolv.conf", "NAMESERVER 127.0.0.2\n", "keyword-case")]
    [InlineData("resolv.conf", Server + "search shop.svc.cluster.local, cluster.local\n", "list-punctuation")]
    [InlineData("resolv.conf", Server + "search shop.svc.cluster.local # ours\n", "trailing-comment")]
    [InlineData("resolv.conf", Pod + "search example.com\n", "search-overridden")]
    [InlineData("resolv.conf", Server + "domain shop.svc.cluster.local cluster.local\n", "extra-words")]
    [InlineData("resolv.conf", Server + "serach shop.svc.cluster.local\n", "unknown-keyword")]
    [InlineData("resolv.conf", Server + "search shop.svc.cluster.local a..example\n", "bad-suffix")]
    [InlineData("resolv.conf", Server + "search shop.svc.cluster.local co.uk\n", "public-suffix")]
    [InlineData("resolv.conf", Pod + "options ndots:5 timeuot:1\n", "unknown-option")]
    [InlineData("resolv.conf", Pod + "options ndots:99\n", "bad-option-value")]
    [InlineData("resolv.conf", Pod + "options ndots:5 attempts:0\n", "no-attempts")]
    [InlineData("resolv.conf", Pod + "options timeout:1 ndots:0\n", "ndots-zero")]
    [InlineData("hosts", Localhost + "192.0.2.7 listed\n192.0.2.8 listed other\n", "shadowed-hosts-line")]
    [InlineData("hosts", Localhost + "192.0.2.7:80 listed\n", "bad-address")]
    [InlineData("hosts", Localhost + "192.0.2.7 listed other:80\n", "name-has-port")]
    [InlineData("hosts", Localhost + "192.0.2.7 listed http://other/\n", "name-is-url")]
    [InlineData("hosts", "192.0.2.7 listed\n", "no-localhost")]
    [InlineData("nsswitch.conf", "hosts: files [NOTFOUND=return] dns\n", "unreachable-source")]
    [InlineData("nsswitch.conf", "hosts: file dns\n", "absent-module")]
    [InlineData("nsswitch.conf", "hosts: files [SUCCESS=merge] dns\n", "bad-action")]
    public async Task A_corrected_line_is_safe_to_apply(string file, string text, string code)
    {
        using var host = new TestHost(Pod)
            .With("db.shop.svc.cluster.local", "198.51.100.1")
            .With("www.example.com", "198.51.100.2");
        host.Write("hosts", $"{Localhost}192.0.2.7 listed\n");
        host.Write(file, text);
        var finding = host.Resolver().Check().First(each => each.Code == code);
        var before = await WorkingAsync(host);

        var lines = text.Split('\n');
        lines[finding.Place.Line == 0 ? ^1 : finding.Place.Line - 1] = finding.CorrectedLine;
        host.Write(file, $"{string.Join('\n', lines)}\n");

        Assert.DoesNotContain(host.Resolver().Check(), each =>
            each.Code == code && (each.Severity > FindingSeverity.Note || each.CorrectedLine != finding.CorrectedLine)
        );
        Assert.Superset(before, await WorkingAsync(host));
    }

    private static async Task<HashSet<string>> WorkingAsync(TestHost host)
    {
        var working = new HashSet<string>();
        foreach (var profile in (ResolverProfile[])[ResolverProfile.Glibc, ResolverProfile.Musl, ResolverProfile.Go])
        {
            var resolver = host.Resolver(options => (options.Profile, options.ReadExactly) = (profile, true));
            foreach (var name in Names)
            {
                working.UnionWith(
                    (await resolver.ResolveAsync(name)).Addresses.Take(1).Select(address => $"{profile} {name} {address}")
                );
            }
        }

        return working;
    }
}
