namespace Hostwalk.Tests.Diagnostics;

public sealed class ServerDiagnosisTests : IDisposable
{
    private const string Name = "db.example";
    private const string One = "nameserver 127.0.0.2\noptions timeout:2 attempts:1\n";
    private const string Two = One + "nameserver 127.0.0.3\n";

    private readonly TestHost _host = new TestHost(One).With(Name, "198.51.100.7", "2001:db8::7");

    public void Dispose() => _host.Dispose();

    [Fact]
    public void A_bad_zone_of_one_server_does_not_hide_the_failure_of_another_with_a_like_address()
    {
        _host.Write("resolv.conf", "nameserver fe80::1%eth0\nnameserver fe80::10%nope\noptions attempts:1 timeout:1\n");
        var findings = _host.Diagnose("db.example");
        Assert.Contains(findings, finding => finding is { Code: "bad-zone", Place.Line: 2 });
        Assert.Contains(findings, finding => finding is { Code: "server-failing", Place.Line: 1 });
    }

    [Theory]
    [InlineData("127.0.0.2", "", ResolverProfile.Glibc, "A denial is final")]
    [InlineData("127.0.0.3", "", ResolverProfile.Glibc, "whenever the earlier server fails")]
    [InlineData("127.0.0.3", "options rotate\n", ResolverProfile.Go, "rotate")]
    [InlineData("127.0.0.3", "", ResolverProfile.Musl, "the quickest decides")]
    public void Servers_disagree(string denying, string options, ResolverProfile profile, string effect)
    {
        _host.Write("resolv.conf", $"{Two}search a.example example\n{options}");
        _host.Faults[denying] = "nxdomain";
        _host.Diagnose("db", profile: profile).Warns("servers-disagree", Name, $"none from {denying}", effect);
    }

    [Fact]
    public void Servers_with_other_addresses_do_not_disagree()
    {
        _host.Write("resolv.conf", $"{Two}options rotate\n");
        _host.Servers.Respond = inquiry => inquiry.Send(inquiry.Reply(Records.Address(null, $"{inquiry.Server}")));
        Assert.Empty(_host.Diagnose(Name, AddressFamily.InterNetwork));
    }

    [Theory]
    [InlineData("drop", ResolverProfile.Glibc, "timed out")]
    [InlineData("servfail", ResolverProfile.Go, "server failure")]
    [InlineData("nxdomain", ResolverProfile.Musl, "RFC 4074")]
    public void One_family_fails(string fault, ResolverProfile profile, string words)
    {
        _host.Zone[Name] = _host.Zone[Name] with { FaultAaaa = fault };
        _host.Diagnose(Name, profile: profile).Warns("one-family-failing", "127.0.0.2", "but AAAA", words);
    }

    [Theory]
    [InlineData(ResolverProfile.Glibc, "options use-vc")]
    [InlineData(ResolverProfile.Musl, "musl has no use-vc")]
    public void UDP_is_blocked(ResolverProfile profile, string fix)
    {
        _host.Write("resolv.conf", $"{One}search a.example b.example\n");
        _host.Faults["127.0.0.2"] = "tcp-only";
        _host.Diagnose("db", profile: profile).Warns("udp-blocked", "127.0.0.2", fix);
    }

    [Theory]
    [InlineData("", "truncated")]
    [InlineData("options use-vc\n", "use-vc")]
    public void TCP_is_blocked(string options, string words)
    {
        _host.Write("resolv.conf", One + options);
        _host.Zone[Name] = _host.Zone[Name] with { Fault = "truncate" };
        Drop(inquiry => inquiry.IsTcp);
        _host.Diagnose(Name).Warns("tcp-blocked", "127.0.0.2", words);
    }

    [Theory]
    [InlineData("options edns0\n", ResolverProfile.Glibc, "remove edns0")]
    [InlineData("", ResolverProfile.Go, "netedns0=0")]
    public void EDNS_is_blocked(string options, ResolverProfile profile, string fix)
    {
        _host.Write("resolv.conf", One + options);
        Drop(inquiry => inquiry.HasEdns && !inquiry.IsTcp);
        _host.Diagnose(Name, profile: profile).Warns("edns-blocked", "127.0.0.2", fix);
    }

    [Theory]
    [InlineData("options edns0\n", ResolverProfile.Glibc, "edns-blocked", "remove edns0")]
    [InlineData("", ResolverProfile.Go, "edns-blocked", "Go itself does not")]
    [InlineData("", ResolverProfile.Glibc, "", null)]
    public void EDNS_is_rejected(string options, ResolverProfile profile, string code, string? words)
    {
        _host.Write("resolv.conf", One + options);
        _host.Faults["127.0.0.2"] = "no-edns";
        _host.Diagnose(Name, profile: profile).Warns(code, words is null ? [] : ["FORMERR", words]);
        _host.Diagnose("gone.example", profile: profile).Warns(code);
    }

    [Theory]
    [InlineData(One, Name, "under musl it fails")]
    [InlineData(Two, Name, "Another server had to give the AAAA reply")]
    [InlineData(One, "six.example", "The A reply has no address")]
    public void The_effect_of_one_failing_family_is_that_of_this_host(string conf, string name, string effect)
    {
        _host.With("six.example", "2001:db8::6").Write("resolv.conf", conf);
        _host.Servers.Respond = inquiry =>
        {
            var fails = inquiry.Type == "AAAA" && $"{inquiry.Server}" == "127.0.0.2";
            inquiry.Send(fails ? inquiry.Reply(Inquiry.Recursive | 2, [], []) : _host.Script.ReplyTo(inquiry));
        };
        _host.Diagnose(name, profile: ResolverProfile.Go).Warns("one-family-failing", effect);
    }

    [Fact]
    public void A_silent_server_may_be_waiting_for_its_upstream()
    {
        _host.Faults["127.0.0.2"] = "drop";
        _host.Diagnose(Name).Warns("server-failing", "upstream");
        _host.Faults["127.0.0.2"] = "tcp-only";
        _host.Diagnose(Name).Warns("udp-blocked", "upstream");
    }

    [Theory]
    [InlineData(Name, "db.example AAAA", 0, 17)]
    [InlineData("gone.example", "gone.example AAAA", 0, 17)]
    [InlineData("gone.example", "gone.example A", 3, 1)]
    [InlineData("db", "db.a.example A", 2, 22)]
    public void A_reason_without_bearing_is_a_note(string name, string question, int responseCode, int code)
    {
        _host.Write("resolv.conf", $"{One}search a.example example\noptions edns0\n");
        var reason = Records.ExtendedError(code, "");
        _host.Servers.Respond = inquiry =>
            inquiry.Send(
                $"{inquiry.Name} {inquiry.Type}" == question
                    ? inquiry.Reply(Inquiry.Recursive | responseCode, [], [Records.Soa()], options: reason)
                    : _host.Script.ReplyTo(inquiry)
            );
        var findings = _host.Diagnose(name);
        Assert.Equal(FindingSeverity.Note, Assert.Single(findings, finding => finding.Code == "extended-error").Severity);
    }

    [Fact]
    public void A_server_that_drops_only_the_probe_for_a_reason_is_healthy()
    {
        Drop(inquiry => inquiry.HasEdns);
        Assert.Empty(_host.Diagnose("gone.example"));
    }

    [Fact]
    public void A_reply_with_another_ID_is_ignored()
    {
        _host.Servers.Respond = inquiry =>
        {
            var reply = _host.Script.ReplyTo(inquiry);
            reply[0] ^= 1;
            inquiry.Send(inquiry.IsTcp ? null : reply);
        };
        _host.Diagnose(Name).Warns("reply-ignored", "another ID");
    }

    [Fact]
    public void A_server_that_has_recovered_is_not_called_blocked()
    {
        using var simulated = _host.Simulate();
        Drop(inquiry => inquiry.Name == Name && simulated.World.Now < Seconds(2));
        var findings = simulated.Await(simulated.Resolver.ExplainAsync(Name)).Findings;
        findings.Warns("server-failing", "replied to a probe afterwards");
    }

    [Theory]
    [InlineData("drop", "replies for other names")]
    [InlineData("servfail", "It runs")]
    [InlineData("refused", "access list")]
    [InlineData("no-recursion", "recursive server")]
    public void A_failing_server_gets_the_advice_that_fits(string fault, string advice)
    {
        _host.Zone[Name] = new() { Fault = fault };
        _host.Diagnose(Name).Warns("server-failing", "resolv.conf:1", advice);
    }

    [Theory]
    [InlineData("A AAAA")]
    [InlineData("AAAA")]
    public void Loss_is_not_blamed_on_UDP_a_family_or_the_search_list(string types)
    {
        // The look-up's own tries are lost, and so are the first of the probe.
        _host.Write("resolv.conf", $"{One}search example other.example\n");
        bool IsLike(Inquiry query, Inquiry other) => !query.IsTcp && query.Name == Name && query.Type == other.Type;
        Drop(query =>
            IsLike(query, query)
            && types.Split(' ').Contains(query.Type)
            && _host.Servers.Log.Count(seen => IsLike(seen, query)) <= 5
        );
        _host.Diagnose("db").Warns("server-failing", "lost at random");
    }

    [Fact]
    public void A_referral_is_no_answer()
    {
        var referral = Records.Any("example", 2, 300, Records.Name("ns.example"));
        _host.Servers.Respond = inquiry => inquiry.Send(inquiry.Reply(Inquiry.Recursive, [], [referral]));
        _host.Diagnose(Name).Warns("server-failing", "refers to other servers");
    }

    [Fact]
    public void A_stub_that_is_not_running_is_named()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.53\n");
        _host.Faults["127.0.0.53"] = "closed";
        _host.Diagnose(Name).Warns("server-failing", "systemd-resolved");
    }

    [Fact]
    public void A_dead_standby_is_a_note()
    {
        _host.Write("resolv.conf", Two);
        _host.Faults["127.0.0.3"] = "closed";
        _host.Diagnose(Name).Notes("server-failing", "127.0.0.3", "probe");
    }

    [Fact]
    public void A_lost_query_that_the_early_repeat_hides_is_a_note()
    {
        Drop(inquiry => inquiry.Type == "AAAA" && _host.Servers.Log.Count(seen => seen.Type == "AAAA") == 1);
        _host.Diagnose(Name).Notes("query-repeated", "first AAAA query");
    }

    [Theory]
    [InlineData("options edns0\n", 2, 6, "DNSSEC Bogus")]
    [InlineData("", 2, 22, "No Reachable Authority")]
    [InlineData("", 3, 15, "Blocked")]
    [InlineData("", 5, 4000, "code 4000")]
    public void The_reason_of_a_server_is_shown_as_text(string options, int responseCode, int code, string words)
    {
        _host.Write("resolv.conf", One + options);
        var reason = Records.ExtendedError(code, "list\u001b[2J 12\0");
        _host.Servers.Respond = inquiry => inquiry.Send(inquiry.Reply(Inquiry.Recursive | responseCode, [], [], options: reason));
        _host.Diagnose(Name).Warns("extended-error", words, "\"list\ufffd[2J 12\"");
    }

    [Fact]
    public void A_stale_answer_is_a_note()
    {
        _host.Write("resolv.conf", $"{One}options edns0\n");
        byte[][] answer = [Records.Address(null, "198.51.100.7")];
        _host.Servers.Respond = inquiry =>
            inquiry.Send(inquiry.Reply(Inquiry.Recursive, answer, [], options: Records.ExtendedError(3, "")));
        _host.Diagnose(Name, AddressFamily.InterNetwork).Notes("extended-error", "Stale Answer");
    }

    [Fact]
    public void A_plain_answer_calls_for_no_probe()
    {
        Assert.Empty(_host.Diagnose(Name));
        Assert.Equal(2, _host.Queries);
    }

    [Fact]
    public async Task Probes_run_side_by_side_within_one_timeout_and_are_all_in_the_trace()
    {
        _host.Write("resolv.conf", $"{Two}search a.example b.example\n");
        Drop(inquiry => inquiry.HasEdns || $"{inquiry.Server}" == "127.0.0.3");
        var explaining = _host.Resolver().ExplainAsync("gone");
        await UntilAsync(() => _host.Queries == 6 + 3 + 6);
        _host.Clock.Advance(Seconds(2));
        var explanation = await explaining.WaitAsync(Patience);
        Assert.Equal(("NotFound", 9), (explanation.Resolution.Text(), explanation.Steps.Count(step => step.IsProbe)));
    }

    private void Drop(Predicate<Inquiry> isDropped) =>
        _host.Servers.Respond = inquiry => inquiry.Send(isDropped(inquiry) ? null : _host.Script.ReplyTo(inquiry));
}
