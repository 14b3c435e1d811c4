namespace Hostwalk.Tests.Resolving;

public sealed class RecordLookupTests : IDisposable
{
    private const int Mx = 15;
    private const int Txt = 16;
    private const int Srv = 33;

    private readonly TestHost _host = new("nameserver 127.0.0.2\nsearch a.example shop.example\noptions attempts:1 ndots:2\n");

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task Records_are_searched_cached_and_kept_apart_by_type()
    {
        _host.Write("hosts", "192.0.2.9 _ldap._tcp\n");
        _host.Zone["_ldap._tcp.shop.example"] = new() { Cname = "real.example" };
        _host.Zone["real.example"] = new() { Txt = ["text"], Others = [(Srv, Records.Srv(10, 60, 389, "db.shop.example"))] };
        var resolver = _host.Resolver();
        var found = await resolver.ResolveSrvAsync("_ldap._tcp");
        Assert.Equal(("real.example", Seconds(300)), (found.CanonicalName, found.TimeToLive));
        Assert.Equal("real.example. 300 IN SRV 10 60 389 db.shop.example.", $"{Assert.Single(found.Records)}");
        Assert.Same(found.Records[0], (await resolver.ResolveRecordsAsync("_LDAP._tcp", "srv")).Records[0]);
        Assert.Equal(2, _host.Queries);
        Assert.Equal("text", (await resolver.ResolveTxtAsync("_ldap._tcp")).Records[0].Text);
        Assert.Equal(ResolutionStatus.NoData, (await resolver.ResolveMxAsync("_ldap._tcp")).Status);
        Assert.Equal("192.0.2.9", await resolver.AskAsync("_ldap._tcp"));
    }

    [Fact]
    public async Task The_target_does_not_go_through_the_search_list()
    {
        _host.With("*.a.example", "198.51.100.66").With("db.test", "198.51.100.1");
        _host.Zone["_db._tcp.x.test"] = new() { Others = [(Srv, Records.Srv(0, 0, 5432, "db.test"))] };
        var resolver = _host.Resolver();
        var server = (await resolver.ResolveSrvAsync("_db._tcp.x.test")).Records[0];
        Assert.Equal(("db.test.", "198.51.100.1"), (server.Target, await resolver.AskAsync(server.Target)));

        _host.Zone["mail.x.test"] = new() { Others = [(15, [.. Records.Words(10), .. Records.Name("db.test")])] };
        var exchange = (await resolver.ResolveMxAsync("mail.x.test")).Records[0];
        Assert.Equal("198.51.100.1", await resolver.AskAsync(exchange.Exchange));
    }

    [Theory]
    [InlineData(@"My\032Printer._ipp._tcp.test.", "my printer._ipp._tcp.test")]
    [InlineData("Café._ipp._tcp.test.", "café._ipp._tcp.test")]
    public async Task A_service_instance_is_asked_for_by_its_own_bytes(string name, string asked)
    {
        _host.Zone[asked] = new() { Others = [(Srv, Records.Srv(0, 0, 631, "printer.test"))] };
        var found = await _host.Resolver().ResolveSrvAsync(name);
        Assert.Equal([asked], _host.Servers.Asked);
        Assert.Equal(631, Assert.Single(found.Records).Port);
    }

    [Fact]
    public async Task A_compressed_name_in_NAPTR_is_expanded()
    {
        byte[] head = [.. Records.Words(1, 1), .. Records.Strings("s", "SIP", "")];
        _host.Zone["sip.x.test"] = new() { Others = [(35, [.. head, 0xC0, 12])] };
        var record = (await _host.Resolver().ResolveRecordsAsync("sip.x.test", "NAPTR")).Records[0];
        Assert.Equal([.. head, .. Records.Name("sip.x.test")], record.RawData.ToArray());
    }

    [Theory]
    [InlineData(24, 18)]
    [InlineData(30, 0)]
    public async Task So_is_one_in_SIG_and_NXT(int type, int bytesBefore)
    {
        _host.Zone["old.x.test"] = new() { Others = [(type, [.. new byte[bytesBefore], 0xC0, 12, 7])] };
        var record = (await _host.Resolver().ResolveRecordsAsync("old.x.test", $"TYPE{type}")).Records[0];
        Assert.Equal([.. new byte[bytesBefore], .. Records.Name("old.x.test"), 7], record.RawData.ToArray());
    }

    [Fact]
    public async Task An_alias_has_no_parameters_and_a_mandatory_one_must_be_there()
    {
        _host.Zone["alias.x.test"] = new()
        {
            Others = [(65, [.. Records.Words(0), .. Records.Name("a"), .. Records.Words(3, 2, 443)])],
        };
        _host.Zone["lacking.x.test"] = new() { Others = [(65, [.. Records.Words(1), 0, .. Records.Words(0, 2, 3)])] };
        var resolver = _host.Resolver();
        Assert.Null(Assert.IsType<DnsSvcbRecord>((await resolver.ResolveRecordsAsync("alias.x.test", "HTTPS")).Records[0]).Port);
        Assert.IsNotType<DnsSvcbRecord>((await resolver.ResolveRecordsAsync("lacking.x.test", "HTTPS")).Records[0]);
    }

    [Theory]
    [InlineData("hosts: files dns absent\n")]
    [InlineData("hosts: files dns absent other\n")]
    public async Task A_module_that_is_not_installed_leaves_the_verdict_of_a_reverse_lookup(string sources)
    {
        _host.Write("nsswitch.conf", sources);
        Assert.Equal(ResolutionStatus.NotFound, (await _host.Resolver().ReverseAsync("192.0.2.99")).Status);
    }

    [Fact]
    public async Task Under_musl_records_take_the_walk_of_getaddrinfo()
    {
        _host.Zone["db.shop.example"] = new() { Txt = ["text"] };
        var found = await _host.Resolver(options => options.Profile = ResolverProfile.Musl).ResolveTxtAsync("db");
        Assert.Equal("db.shop.example", found.CanonicalName);
    }

    [Fact]
    public async Task Text_keeps_its_bytes_and_its_strings()
    {
        _host.Zone["t"] = new() { Others = [(Txt, [2, (byte)'a', 0xC3, 0, 2, 0xA9, 0])] };
        var record = (await _host.Resolver().ResolveTxtAsync("t.")).Records[0];
        Assert.Equal(
            [
                [97, 0xC3],
                [],
                [0xA9, 0],
            ],
            record.Strings.Select(text => text.ToArray())
        );
        Assert.Equal(("aé\0", "\"a\\195\" \"\" \"\\169\\000\""), (record.Text, record.Data));
    }

    [Theory]
    [InlineData(".", ResolutionStatus.NoData)]
    [InlineData("<b>.example", ResolutionStatus.Failed)]
    [InlineData("-rf.example", ResolutionStatus.Failed)]
    public async Task A_target_that_is_no_host_is_not_given(string target, ResolutionStatus status)
    {
        _host.Zone["s"] = new() { Others = [(Srv, Records.Srv(0, 0, 0, target)), (Mx, [0, 0, .. Records.Name(target)])] };
        var resolver = _host.Resolver();
        var services = await resolver.ResolveSrvAsync("s.");
        var mail = await resolver.ResolveMxAsync("s.");
        Assert.Equal((status, status, 0), (services.Status, mail.Status, services.Records.Count + mail.Records.Count));
        Assert.Single((await resolver.ResolveRecordsAsync("s.", DnsRecordType.Srv)).Records);
    }

    [Fact]
    public async Task Malformed_data_stays_raw_and_a_record_of_another_name_does_not_count()
    {
        _host.Servers.Respond = inquiry =>
            inquiry.Send(
                inquiry.Reply(Records.Any(null, Srv, 60, [0, 1]), Records.Any("other", Srv, 60, Records.Srv(1, 1, 1, "x")))
            );
        var resolver = _host.Resolver();
        Assert.Equal(@"\# 2 0001", Assert.Single((await resolver.ResolveRecordsAsync("s.", DnsRecordType.Srv)).Records).Data);
        Assert.Equal(ResolutionStatus.Failed, (await resolver.ResolveSrvAsync("s.")).Status);
    }

    [Fact]
    public async Task Servers_come_by_priority_and_then_in_proportion_to_their_weights()
    {
        (int Priority, int Weight, string Target)[] servers =
        [
            (20, 100, "last"),
            (10, 25, "light"),
            (10, 75, "heavy"),
            (10, 0, "idle"),
        ];
        _host.Zone["s"] = new()
        {
            Others = [.. servers.Select(each => (Srv, Records.Srv(each.Priority, each.Weight, 80, each.Target)))],
        };
        var records = (await _host.Resolver().ResolveSrvAsync("s.")).Records;
        var random = new Random(1);
        var orders = Enumerable.Range(0, 4000).Select(_ => records.InOrderToTry(random)).ToArray();
        Assert.All(orders, order => Assert.Equal("last.", order[3].Target));
        Assert.InRange(orders.Count(order => order[0].Target == "heavy."), 2900, 3100);
        Assert.InRange(orders.Count(order => order[0].Target == "idle."), 0, 4);
    }

    [Theory]
    [InlineData("AXFR", "zone transfer")]
    [InlineData("type251", "IXFR is a zone transfer")]
    [InlineData("any", "each type by itself")]
    [InlineData("OPT", "no type of record that a name can have")]
    [InlineData("SVR", "\"SVR\" is not a type")]
    [InlineData("33", "TYPE65280")]
    [InlineData("TYPE65536", "is not a type")]
    public async Task A_wrong_type_is_refused(string type, string words)
    {
        var ending = await _host.RunAsync("-t", type, "db");
        Assert.Equal((1, 0), (ending.Code, _host.Queries));
        Assert.Contains(words, ending.Error);
    }

    [Fact]
    public async Task A_healthy_name_without_the_type_gets_no_warning_and_a_failing_server_does()
    {
        _host.With("db.shop.example", "198.51.100.1").Zone["www.example"] = new() { Cname = "db.shop.example" };
        var resolver = _host.Resolver();
        Assert.Empty((await resolver.ExplainRecordsAsync("db", DnsRecordType.Mx)).Findings);
        Assert.Empty((await resolver.ExplainRecordsAsync("www.example.", DnsRecordType.Mx)).Findings);
        _host.Faults["127.0.0.2"] = "refused";
        Assert.Equal("server-failing", Assert.Single((await resolver.ExplainRecordsAsync("x.", DnsRecordType.Mx)).Findings).Code);
    }

    [Fact]
    public async Task The_recipe_for_tests_reaches_a_local_server_and_sends_no_query()
    {
        await using var server = await WebServer.StartAsync();
        var services = new Microsoft.Extensions.DependencyInjection.ServiceCollection();
        await using var provider = Docs.Samples.ForTests(services, _host.Adjust);
        var http = (HttpClient)provider.GetService(typeof(HttpClient));
        Assert.Equal("api.example.com", await http.GetStringAsync($"http://api.example.com:{server.Port}/"));
        await Assert.ThrowsAsync<HttpRequestException>(() => http.GetStringAsync("http://other.example.com/"));
        await ((HostResolver)provider.GetService(typeof(HostResolver))).ResolveSrvAsync("_a._tcp.example.com");
        Assert.Equal(0, _host.Queries);
    }
}
