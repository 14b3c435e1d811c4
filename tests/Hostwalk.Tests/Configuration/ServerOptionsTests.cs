namespace Hostwalk.Tests.Configuration;

public class ServerOptionsTests
{
    [Theory]
    [InlineData("*.consul", "127.0.0.1", "\"*.consul\" cannot have servers")]
    [InlineData(".", "127.0.0.1", "\".\" cannot have servers")]
    [InlineData("", "127.0.0.1", "\"\" cannot have servers")]
    [InlineData("consul", "", "\"consul\" has no server")]
    [InlineData("consul", "localhost:8600", "PATH, not \"localhost:8600\"")]
    [InlineData("Taken.", "127.0.0.1", "are one domain")]
    [InlineData("consul", "tls://127.0.0.1/path", "takes ADDRESS")]
    [InlineData("consul", "http://127.0.0.1/dns-query", "takes ADDRESS")]
    [InlineData("consul", "https://user@127.0.0.1/dns-query", "takes ADDRESS")]
    [InlineData("consul", "tls://127.0.0.1#dns.example 127.0.0.2", "all encrypted or all plain")]
    public void A_bad_entry_is_named(string domain, string servers, string words)
    {
        var options = new ResolverOptions { DomainServers = { ["taken"] = ["127.0.0.1"] } }.EnableEncryptedServers();
        options.DomainServers[domain] = servers.Split(' ', StringSplitOptions.RemoveEmptyEntries);
        Assert.Contains(words, Assert.Single(options.Validate()));
    }

    [Fact]
    public void An_encrypted_server_needs_its_package()
    {
        var options = new ResolverOptions
        {
            Servers = ["tls://[2001:db8::53]:8853#dns.example", "https://dns.example/dns-query"],
        };
        Assert.All(options.Validate().DefaultIfEmpty(""), fault => Assert.Contains("EnableEncryptedServers", fault));
        Assert.Empty(options.EnableEncryptedServers().Validate());
    }

    [Fact]
    public void The_manuals_samples_are_valid()
    {
        var options = new ResolverOptions();
        Docs.Samples.ChooseServers(options);
        Docs.Samples.Encrypt(options);
        Assert.Empty(options.Validate());
    }

    [Fact]
    public async Task The_commands_show_the_group_and_keep_its_names_to_it()
    {
        using var host = new TestHost("nameserver 127.0.0.2\nsearch consul\n").With("db.consul", "198.51.100.1");
        host.Zone["1.100.51.198.in-addr.arpa"] = new() { Ptr = ["db.consul"] };
        string[] flags = ["--domain-server", "Consul.=127.0.0.4", "--domain-server", "198.in-addr.arpa=127.0.0.4"];
        string[] commands =
        [
            "config",
            "plan db",
            "explain db",
            "compare db",
            "compare --by-server db",
            "explain -x 198.51.100.1",
            "explain -t A db",
        ];
        foreach (var command in commands)
        {
            var ending = await host.RunAsync([.. command.Split(' '), .. flags]);
            Assert.Matches("(consul|arpa)( go to)? 127.0.0.4|127.0.0.4 for consul", ending.Output + ending.Error);
        }

        Assert.Equal(["127.0.0.4"], host.Servers.Log.Select(query => $"{query.Server}").Distinct());
        Assert.Contains("DOMAIN=SERVER", (await host.RunAsync("db", "--domain-server", "consul")).Error);
    }
}
