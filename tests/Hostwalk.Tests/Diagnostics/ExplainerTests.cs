namespace Hostwalk.Tests.Diagnostics;

public sealed class ExplainerTests : IDisposable
{
    private readonly TestHost _host = new TestHost("nameserver 127.0.0.2\nsearch a.example b.example\noptions ndots:5\n").With(
        "api.example.com",
        "203.0.113.10"
    );

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task The_steps_are_those_of_the_real_lookup()
    {
        _host.Variables["HOSTALIASES"] = "/etc/aliases";
        _host.Write("aliases", "short www\n");
        _host.With("real.example", "198.51.100.1", "2001:db8:1::1").Zone["www.b.example"] = new() { Cname = "real.example" };
        var resolver = _host.Resolver();
        var explanation = await resolver.ExplainAsync("short");

        Assert.Equal(
            "Cache Source Alias Query Query Candidate Query Query Candidate Stop Source Sort",
            string.Join(
                ' ',
                explanation.Steps.Where(step => !step.IsProbe).Select(step => step.GetType().Name.Replace("Step", ""))
            )
        );
        var queries = explanation.Steps.OfType<QueryStep>().ToArray();
        Assert.Equal(
            _host.Servers.Log.Select(inquiry => $"{inquiry}"),
            queries.Select(query => $"{query.Server.Address} udp {query.Type} {query.Name}")
        );
        Assert.Equal(["real.example"], queries[^2].Aliases);
        Assert.Equal(6, explanation.Steps.OfType<SortStep>().Single().Rule);
        Assert.True(Assert.IsType<CacheStep>(Assert.Single((await resolver.ExplainAsync("short")).Steps)).IsHit);
    }

    [Theory]
    [InlineData("*.b.example", "wildcard-capture")]
    [InlineData("api.example.com.b.example", null)]
    public async Task A_probe_tells_a_wildcard_from_a_real_name(string listed, string? code)
    {
        var explanation = await _host.With(listed, "198.51.100.66").Resolver().ExplainAsync("api.example.com");
        Assert.Equal(code, explanation.Findings.SingleOrDefault()?.Code);
        Assert.Equal(_host.Servers.Asked[^1], explanation.Steps.OfType<QueryStep>().First(step => step.IsProbe).Name);
    }

    [Theory]
    [InlineData("api.example.com", "wasted-queries", "wasted 4 queries")]
    [InlineData("https://api.example.com/v1", "name-is-url", "Write \"api.example.com\".")]
    [InlineData("api.example.com:443", "name-has-port", "Write \"api.example.com\".")]
    [InlineData("listed.example", "hosts-hides-dns", "/etc/hosts:2 hides DNS, which gives 198.51.100.2")]
    [InlineData("api.example.com,eu", "name-is-row", "Write \"api.example.com\".")]
    [InlineData("cut", "search-ended-early", "cut.b.example was never asked")]
    [InlineData("refused.", "server-failing", "127.0.0.2 gave no usable reply: refused")]
    public async Task The_diagnosis_names_the_cause(string name, string code, string words)
    {
        _host.With("listed.example", "198.51.100.2").Write("hosts", "\n192.0.2.9 listed.example\n");
        _host.Zone["cut.a.example"] = new() { Fault = "refused" };
        _host.Zone["refused"] = new() { Fault = "refused" };
        var finding = Assert.Single((await _host.Resolver().ExplainAsync(name)).Findings);
        Assert.Equal(code, finding.Code);
        Assert.Contains(words, $"{finding} {finding.Fix}");
    }

    [Fact]
    public async Task Compare_names_the_rule_behind_a_difference()
    {
        var comparison = await _host
            .With("db.eu.a.example", "198.51.100.1")
            .Resolver(options => options.Ndots = 1)
            .CompareAsync("db.eu");
        var musl = comparison.Profiles.Single(outcome => outcome.Profile == "musl");
        Assert.Equal((true, "NotFound"), (comparison.Differs, musl.Explanation.Resolution.Text()));
        Assert.StartsWith("musl never searches a name that has ndots dots", Assert.Single(musl.Differences));
        Assert.False(_host.Resolver().ComparePlans("db.example.").Differs);
    }

    [Fact]
    public async Task Compare_reads_exactly()
    {
        _host.With("db.a.example", "198.51.100.1").Write("resolv.conf", "nameserver 127.0.0.2\n  search a.example\n");
        var found = (await _host.Resolver().CompareAsync("db")).Profiles.Where(outcome =>
            outcome.Explanation.Resolution.Status == ResolutionStatus.Found
        );
        Assert.Equal("go", Assert.Single(found).Profile);
    }
}
