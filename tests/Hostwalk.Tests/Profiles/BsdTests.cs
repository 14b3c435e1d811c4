using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Profiles;

/// <summary>What the recorded cases of the BSDs cannot show.</summary>
public class BsdTests
{
    private const string OneServer = "nameserver 10.0.0.1\noptions attempts:1 timeout:1";

    public static TheoryData<ResolverProfile> Both => [ResolverProfile.FreeBsd, ResolverProfile.NetBsd];

    public static MatrixTheoryData<ResolverProfile, string> Silences =>
        new([ResolverProfile.FreeBsd, ResolverProfile.NetBsd], ["A", "AAAA", "A AAAA"]);

    [Theory]
    [MemberData(nameof(Silences))]
    public void A_timeout_that_reads_as_no_data_keeps_its_cause_and_is_not_cached(ResolverProfile profile, string silent)
    {
        var isDown = true;
        using var host = NewHost(profile, OneServer, inquiry => isDown
                ? silent.Split(' ').Contains(inquiry.Type)
                    ? null
                    : inquiry.Reply(Inquiry.Recursive, [], [Records.Soa()])
                : Found(inquiry, "192.0.2.7"));
        var resolution = host.Await(host.Resolver.ResolveAsync("db.example."));
        Assert.Equal(ResolutionStatus.NoData, resolution.Status);
        Assert.Contains("timed out", resolution.Reason);
        Assert.True(resolution.IsOutage);
        isDown = false;
        Assert.Equal(["192.0.2.7"], host.Ask("db.example.").Answers);
    }

    [Theory]
    [MemberData(nameof(Both))]
    public void A_record_that_is_cut_short_gives_no_address(ResolverProfile profile)
    {
        using var host = NewHost(profile, OneServer, inquiry => Found(inquiry, "192.0.2.7")[..^2]);
        Assert.Empty(host.Await(host.Resolver.ResolveAsync("db.example.", AddressFamily.InterNetwork)).Addresses);
    }

    [Theory]
    [MemberData(nameof(Both))]
    public void A_server_that_rejects_every_query_gets_each_twice_at_most(ResolverProfile profile)
    {
        using var host = NewHost(profile, $"{OneServer} edns0", inquiry => Coded(inquiry, 1));
        Assert.Empty(host.Await(host.Resolver.ResolveAsync("db.example.")).Addresses);
        Assert.Equal(4, host.Queries.Count);
    }

    [Theory]
    [MemberData(nameof(Both))]
    public void Records_walk_as_addresses_do(ResolverProfile profile)
    {
        using var host = NewHost(profile, $"{OneServer}\ndomain a.b.c.example", inquiry => Coded(inquiry, 3));
        host.Await(host.Resolver.ResolveSrvAsync("_db._tcp"));
        Assert.Equal(
            ["_db._tcp", "_db._tcp.a.b.c.example", "_db._tcp.b.c.example", "_db._tcp.c.example"],
            host.Queries.Select(query => query.Name)
        );
    }

    [Theory]
    [InlineData("bin/freebsd-version", "rc.conf", "hostname=\"web.shop.co.uk\" # ours\n", "freebsd")]
    [InlineData("libexec/ld.elf_so", "myname", "web.shop.co.uk\n", "netbsd")]
    public void An_unpacked_tree_gets_its_profile_and_a_warning_of_a_public_parent(
        string mark,
        string file,
        string text,
        string profile
    )
    {
        using var host = new TestHost();
        host.WriteUnderRoot(mark, "x");
        host.Write(file, text);
        using var resolver = new HostResolver(new() { RootPath = host.Folder, Environment = new Dictionary<string, string>() });
        Assert.Equal(profile, resolver.Configuration.Profile);
        Assert.Contains(resolver.Check(), finding =>
            finding.Code == "public-suffix" && finding.Message.StartsWith("co.uk", StringComparison.Ordinal)
        );
    }

    private static SimulatedHost NewHost(ResolverProfile profile, string resolvConf, Func<Inquiry, byte[]> reply) =>
        new(new(1), $"{resolvConf}\n", inquiry => (reply(inquiry), default), options => options.Profile = profile);
}
