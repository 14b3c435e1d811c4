using CsCheck;
using static Hostwalk.ResolverProfile;

namespace Hostwalk.Tests.Diagnostics;

public class PlannerTests
{
    private static readonly Gen<string> Names = Gen.OneOf("a", "b", "db", "eu", "x1")
        .Array[1, 4]
        .Select(labels => string.Join('.', labels));

    [Theory]
    [InlineData(
        Classic,
        "domain CS.Berkeley.EDU",
        "lithium.CChem",
        "lithium.CChem.CS.Berkeley.EDU lithium.CChem.Berkeley.EDU lithium.CChem"
    )]
    [InlineData(Classic, "domain CS.Berkeley.EDU", "lithium", "lithium.CS.Berkeley.EDU lithium.Berkeley.EDU")]
    [InlineData(Classic, "search CS.Berkeley.EDU", "lithium.CChem", "lithium.CChem.CS.Berkeley.EDU lithium.CChem")]
    [InlineData(Classic, "search a.example\noptions ndots:0", "db.eu", "db.eu.a.example db.eu")]
    [InlineData(Classic, "", "db", "db")]
    [InlineData(Classic, "domain CS.Berkeley.EDU", "lithium.CChem.", "lithium.CChem")]
    [InlineData(Rfc1535, "domain CS.Berkeley.EDU", "lithium.CChem", "lithium.CChem lithium.CChem.CS.Berkeley.EDU")]
    [InlineData(Rfc1535, "search a.example b.example", "db", "db.a.example db.b.example db")]
    [InlineData(Rfc1535, "search a.example\noptions ndots:2", "db.eu", "db.eu.a.example db.eu")]
    [InlineData(Rfc1535, "search a.example", "db.", "db")]
    [InlineData(Rfc1535, "search a.example\ndomain b.example", "db", "db.b.example db")]
    [InlineData(Rfc1535, "domain b.example\nsearch a.example", "db", "db.a.example db")]
    [InlineData(Glibc, "domain CS.Berkeley.EDU", "lithium", "lithium.CS.Berkeley.EDU lithium")]
    [InlineData(Glibc, "search a.example\noptions no-tld-query", "db", "db.a.example")]
    [InlineData(Musl, "search a.example", "db.eu", "db.eu")]
    [InlineData(Go, "search a.example", "db.eu", "db.eu db.eu.a.example")]
    [InlineData(Glibc, "search a.example", "127.1", "")]
    [InlineData(Glibc, "search a.example", "_srv", "_srv.a.example _srv")]
    [InlineData(Glibc, "search a.example", "bücher.example.", "xn--bcher-kva.example")]
    public void Candidates_follow_the_profile(ResolverProfile profile, string resolvConf, string name, string candidates)
    {
        using var host = new TestHost(resolvConf + "\n");
        Assert.Equal(candidates, Plan(host, profile, name));
        Assert.Equal(0, host.Queries);
    }

    [Theory]
    [InlineData(Rfc1535, "LI", "lithium.CChem")]
    [InlineData(Classic, "li", "lithium.CChem")]
    [InlineData(Glibc, "li", "lithium.CChem lithium.CChem.a.example")]
    [InlineData(Musl, "li", "li.a.example li")]
    [InlineData(Rfc1535, "li.x", "li.x li.x.a.example")]
    public void An_alias_replaces_a_name_without_a_dot(ResolverProfile profile, string name, string candidates)
    {
        using var host = new TestHost("search a.example\n") { Variables = { ["HOSTALIASES"] = "/etc/aliases" } };
        host.Write("aliases", "li lithium.CChem\nli.x other.example\n");
        Assert.Equal(candidates, Plan(host, profile, name));
    }

    [Theory]
    [InlineData(Rfc1535, "x.y.example", "search a.example", "db.x.y.example db")]
    [InlineData(Classic, "x.y.example", "search a.example", "db.x.y.example db.y.example")]
    [InlineData(Classic, "x.y.example z.example", "", "db.x.y.example db.z.example")]
    [InlineData(Rfc1535, null, "", "db.CS.Berkeley.EDU db")]
    [InlineData(Classic, null, "", "db.CS.Berkeley.EDU db.Berkeley.EDU")]
    public void The_list_comes_from_LOCALDOMAIN_then_the_file_then_the_host_name(
        ResolverProfile profile,
        string? variable,
        string file,
        string candidates
    )
    {
        using var host = new TestHost(file + "\n")
        {
            HostName = "monet.CS.Berkeley.EDU",
            Variables = { ["LOCALDOMAIN"] = variable },
        };
        Assert.Equal(candidates, Plan(host, profile, "db"));
    }

    [Fact]
    public void Any_plan_obeys_the_dot_rules()
    {
        using var host = new TestHost();
        ForAll(
            Gen.Select(Names, Names.Array[0, 4], Gen.Int[0, 4], Gen.OneOf(Glibc, Musl, Go, Rfc1535, Classic)),
            count: 500,
            holds: sample =>
            {
                var (name, search, ndots, profile) = sample;
                using var resolver = host.Resolver(options =>
                    (options.Profile, options.SearchDomains, options.Ndots) = (profile, search, ndots)
                );
                var (dots, searched) = (
                    name.Count(c => c == '.'),
                    search.Distinct().Select(domain => $"{name}.{domain}").ToArray()
                );
                string[] expected =
                    profile == Classic
                        ? dots > 0 || search is []
                            ? [.. searched, name]
                            : searched
                        : dots < ndots
                            ? [.. searched, name]
                            : profile == Musl
                                ? [name]
                                : [name, .. searched];
                Assert.Equal(expected, resolver.Plan(name).Candidates.Select(candidate => candidate.Name));
                Assert.Equal(name, Assert.Single(resolver.Plan(name + ".").Candidates).Name);
            }
        );
    }

    [Theory]
    [InlineData(Glibc)]
    [InlineData(Musl)]
    [InlineData(Go)]
    [InlineData(Classic)]
    public async Task A_missing_name_is_asked_for_as_planned(ResolverProfile profile)
    {
        using var host = new TestHost("nameserver 127.0.0.2\ndomain a.b.example\noptions ndots:2\n");
        Assert.Equal("NotFound", await host.Resolver(options => options.Profile = profile).AskAsync("db.eu"));
        Assert.Equal(Plan(host, profile, "db.eu"), string.Join(' ', host.Servers.Asked));
    }

    private static string Plan(TestHost host, ResolverProfile profile, string name) =>
        string.Join(' ', host.Resolver(options => options.Profile = profile).Plan(name).Candidates);
}
