namespace Hostwalk.Tests.Configuration;

public sealed class ServerGroupTests : IDisposable
{
    private readonly TestHost _host = new TestHost(
        "nameserver 127.0.0.2\nnameserver 127.0.0.3\nsearch example consul\noptions attempts:1 timeout:1\n"
    ).With("db.consul", "198.51.100.1");

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData("db.consul", "consul")]
    [InlineData("DB.Consul.", "consul")]
    [InlineData("consul", "consul")]
    [InlineData("db.eu.consul", "eu.consul")]
    [InlineData("dbconsul", "")]
    [InlineData("consul.example", "")]
    public void A_name_goes_to_the_longest_domain_that_it_is_under(string name, string domain) =>
        Assert.Equal(domain, _host.Resolver(AddGroups).State.Snapshot.GroupFor(name).Domain);

    [Theory]
    [InlineData(null, "198.51.100.1")]
    [InlineData("drop", "TryAgain")]
    [InlineData("servfail", "TryAgain")]
    public void No_query_or_probe_for_a_domain_reaches_another_group(string? fault, string outcome)
    {
        _host.Zone["db.consul"] = _host.Zone["db.consul"] with { Fault = fault };
        _host.Zone["db"] = new() { Fault = "refused" };
        using var simulated = _host.Simulate(AddGroups);
        var explanation = simulated.Await(simulated.Resolver.ExplainAsync("db"));

        Assert.Equal(outcome, explanation.Resolution.Text());
        Assert.DoesNotContain(explanation.Findings, finding => finding.Code == "servers-disagree");
        var servers = _host.Servers.Log.Where(query => query.Name != ".").ToLookup(IsConsul, query => $"{query.Server}");
        Assert.Equal(["127.0.0.10", "127.0.0.4"], servers[true].Distinct().Order());
        Assert.Equal(["127.0.0.2", "127.0.0.3"], servers[false].Distinct().Order());
    }

    private static bool IsConsul(Inquiry query) => query.Name.EndsWith(".consul", StringComparison.Ordinal);

    private static void AddGroups(ResolverOptions options)
    {
        options.DomainServers["consul"] = ["127.0.0.4", "127.0.0.10"];
        options.DomainServers["EU.consul."] = ["127.0.0.11"];
    }
}
