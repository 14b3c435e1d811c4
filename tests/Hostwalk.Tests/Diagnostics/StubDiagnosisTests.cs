namespace Hostwalk.Tests.Diagnostics;

/// <summary>Faults behind a scripted stub.</summary>
public sealed class StubDiagnosisTests : IDisposable
{
    private readonly TestHost _host = new();

    public void Dispose() => _host.Dispose();

    [Fact]
    public void No_probe_goes_behind_the_server_of_a_domain()
    {
        _host.PoseAsDnsmasq("server=127.0.0.3\nserver=/other.example/127.0.0.4\n");
        _host.Faults["127.0.0.2"] = "servfail";
        var findings = Explain("db.corp.example", options => options.DomainServers["corp.example"] = ["127.0.0.2"]);
        findings.Warns("server-failing", "127.0.0.3 was not probed");
        Assert.All(_host.Servers.Log, inquiry => Assert.Equal("127.0.0.2", $"{inquiry.Server}"));
    }

    [Fact]
    public void A_failing_upstream_is_named_beside_one_that_works()
    {
        _host.PoseAsDnsmasq("server=127.0.0.3\nserver=127.0.0.4\n");
        _host.Faults["127.0.0.2"] = "servfail";
        _host.Faults["127.0.0.3"] = "refused";
        Explain("www.example").Warns("server-failing", "127.0.0.4 replies", "127.0.0.3 (refused)");
    }

    [Fact]
    public void A_failing_upstream_that_the_stub_passes_over_is_a_warning_only_if_that_takes_seconds()
    {
        _host.PoseAsDnsmasq("server=127.0.0.3\nserver=127.0.0.4\n");
        _host.With("www.example", "192.0.2.80").Faults["127.0.0.3"] = "refused";
        Explain("gone.example").Notes("server-failing", "127.0.0.3 (refused)");

        var late = Explain("www.example", delayOf: inquiry => Seconds($"{inquiry.Server}" == "127.0.0.2" ? 2.5 : 0));
        late.Warns("server-failing", "127.0.0.3 (refused)", "took seconds");
    }

    [Fact]
    public void A_stub_that_replies_late_to_all_tries_is_not_said_to_lose_queries()
    {
        _host.PoseAsDnsmasq("server=127.0.0.3\n");
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions timeout:3 attempts:1\n");
        _host.Faults["127.0.0.3"] = "drop";
        World world = null;
        TimeSpan DelayOf(Inquiry inquiry)
        {
            // The look-up's 3 s are over, and each probe has been tried again. The latest try is answered first.
            var end = Seconds(4.2) - (world.Now / 1000);
            return end - world.Now;
        }

        using var simulated = _host.Simulate(delayOf: DelayOf);
        world = simulated.World;
        var findings = simulated.Await(simulated.Resolver.ExplainAsync("www.example")).Findings;
        findings.Warns("server-failing", "127.0.0.3 (timed out)");
    }

    [Fact]
    public void An_upstream_without_a_route_is_named()
    {
        _host.PoseAsDnsmasq("server=2001:db8::53\n");
        _host.Network.Kind = "ipv4";
        _host.Faults["127.0.0.2"] = "servfail";
        Explain("www.example").Warns("server-failing", "2001:db8::53 (no route to it)");
    }

    [Fact]
    public void The_upstream_that_blocks_a_name_is_named()
    {
        _host.PoseAsDnsmasq("server=127.0.0.3\n");
        _host.With("ads.example", "0.0.0.0");
        Explain("ads.example").Warns("null-address", "127.0.0.3, behind 127.0.0.2,");
    }

    [Fact]
    public void A_reason_that_the_stub_does_not_pass_on_is_taken_from_its_upstream()
    {
        _host.PoseAsDnsmasq("server=127.0.0.3\n");
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions edns0\n");
        _host.Servers.Respond = inquiry =>
        {
            var reason = $"{inquiry.Server}" == "127.0.0.3" ? Records.ExtendedError(15, "list") : [];
            inquiry.Send(inquiry.Reply(Inquiry.Recursive | 3, [], [], options: reason));
        };
        Explain("ads.example").Warns("extended-error", "127.0.0.3, behind 127.0.0.2,", "Blocked");
    }

    private IReadOnlyList<Finding> Explain(
        string name,
        Action<ResolverOptions> configure = null,
        Func<Inquiry, TimeSpan> delayOf = null
    )
    {
        using var simulated = _host.Simulate(configure, delayOf);
        return simulated.Await(simulated.Resolver.ExplainAsync(name)).Findings;
    }
}
