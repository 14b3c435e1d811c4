using System.Text.Json.Nodes;

namespace Hostwalk.Tests.Cli;

/// <summary>What people who know dig and Docker type, and the slips that they make.</summary>
public sealed class HabitTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("db.example", "198.51.100.1");

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData("@127.0.0.3 db.example", "127.0.0.3 udp")]
    [InlineData("@127.0.0.3 explain db.example", "127.0.0.3 udp")]
    [InlineData("compare db.example @127.0.0.3", "127.0.0.3 udp")]
    [InlineData("--tcp db.example", "127.0.0.2 tcp")]
    [InlineData("--tcp --profile musl db.example @127.0.0.4", "127.0.0.4 tcp")]
    public async Task The_server_and_the_transport_can_be_chosen(string arguments, string way)
    {
        Assert.Equal(0, (await _host.RunAsync(arguments.Split(' '))).Code);
        Assert.Equal([way], _host.Servers.Log.Select(inquiry => $"{inquiry}"[..way.Length]).Distinct());
    }

    [Theory]
    [InlineData("db.example:192.0.2.9", "db.example", "192.0.2.9")]
    [InlineData("db.example:2001:db8::9", "db.example", "2001:db8::9")]
    [InlineData("db.example=[::1]", "db.example", "::1")]
    [InlineData("bücher.example:192.0.2.9", "bücher.example", "192.0.2.9")]
    public async Task An_added_host_comes_before_every_source(string entry, string name, string address) =>
        Assert.Equal(new(0, $"{address}\n", ""), await _host.RunAsync("--short", "--add-host", entry, name));

    [Theory]
    [InlineData("--add-host 192.0.2.9:db db", "NAME:ADDRESS")]
    [InlineData("--add-host db db", "NAME:ADDRESS")]
    [InlineData("@dns.example db", "dns.example")]
    [InlineData("explain -x db", "not an IP address")]
    [InlineData("compare --by-server --offline db", "exclude each other")]
    [InlineData("compar --offline db", "Did you mean \"hostwalk compare\"?")]
    public async Task Wrong_usage_is_named(string arguments, string words)
    {
        var ending = await _host.RunAsync(arguments.Split(' '));
        Assert.Equal(1, ending.Code);
        Assert.Contains(words, ending.Error);
    }

    [Fact]
    public async Task A_reverse_lookup_is_explained_with_its_TTL()
    {
        _host.Zone["1.100.51.198.in-addr.arpa"] = new() { Ptr = ["db.example"], TimeToLive = 77 };
        var ending = await _host.RunAsync("explain", "-x", "198.51.100.1");
        Assert.StartsWith("198.51.100.1 → db.example", ending.Output);
        Assert.Contains("PTR   db.example TTL 77", ending.Output);
        Assert.Equal(2, (await _host.RunAsync("explain", "-x", "198.51.100.2")).Code);
    }

    [Fact]
    public async Task Explain_gives_the_verdict_of_programs_that_misread_a_file()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.1\nsearch shop.example,example\n");
        Assert.Equal(0, (await _host.RunAsync("resolve", "db")).Code);
        var ending = await _host.RunAsync("explain", "db");
        Assert.Equal(2, ending.Code);
        Assert.Contains("resolv.conf:2", ending.Output);
    }

    [Fact]
    public async Task An_address_in_place_of_a_name_is_told()
    {
        Assert.Contains("use -x", (await _host.RunAsync("-t", "PTR", "192.0.2.9")).Error);
        Assert.DoesNotContain("use -x", (await _host.RunAsync("-t", "PTR", "db.example")).Error);
        Assert.Contains("no server is asked", (await _host.RunAsync("compare", "--by-server", "192.0.2.9")).Output);
    }

    [Fact]
    public async Task Each_server_is_asked_alone_and_the_fourth_too()
    {
        _host.Write("resolv.conf", string.Concat(Enumerable.Range(1, 4).Select(last => $"nameserver 127.0.0.{last}\n")));
        _host.Write("hosts", "192.0.2.9 db.example\n");
        Assert.Equal(0, (await _host.RunAsync("compare", "--by-server", "db.example")).Code);
        _host.Faults["127.0.0.4"] = "nxdomain";
        var ending = await _host.RunAsync("compare", "--by-server", "--json", "db.example");
        var servers = JsonNode.Parse(ending.Output)["servers"].AsArray();
        Assert.Equal(
            (2, "found true, found true, found true, not-found false"),
            (ending.Code, string.Join(", ", servers.Select(server => $"{server["status"]} {server["used"]}")))
        );
    }

    [Theory]
    [InlineData("explian", "explain")]
    [InlineData("--json chek", "check")]
    [InlineData("Plan", "plan")]
    [InlineData("resolver", "resolve")]
    [InlineData("plant.example", null)]
    [InlineData("explode", null)]
    public async Task A_name_one_slip_from_a_command_gets_a_question(string arguments, string? meant)
    {
        var ending = await _host.RunAsync(arguments.Split(' '));
        Assert.Equal(2, ending.Code);
        Assert.EndsWith(meant is null ? $"explain {arguments}\".\n" : $"Did you mean \"hostwalk {meant}\"?\n", ending.Error);
        Assert.Equal("", (await _host.With("plant", "192.0.2.9").RunAsync("plant")).Error);
    }

    [Fact]
    public async Task A_suggested_command_keeps_the_options_that_it_takes()
    {
        var hosts = _host.Write("my hosts", "");
        var ending = await _host.RunAsync("-4", "--short", "--hosts", hosts, "@127.0.0.3", "--search", "", "gone");
        Assert.EndsWith($"Try \"hostwalk explain -4 --hosts '{hosts}' --server 127.0.0.3 --search '' gone\".\n", ending.Error);
    }

    [Theory]
    [InlineData("https://api.example/health", "is a URL.")]
    [InlineData("api.example:5432", "has a port.")]
    [InlineData("api.example,eu", "is a row of several fields. A list has one name a line.")]
    public async Task A_line_that_is_more_than_a_name_is_told_with_its_place(string line, string words)
    {
        var list = _host.Write("names", $"# services\r\n\r\ndb.example\r\n{line}\r\n");
        foreach (var ending in new[] { await _host.RunAsync("--file", list), await _host.RunAsync("--json", "--file", list) })
        {
            Assert.Equal((2, true), (ending.Code, ending.Output.Contains("198.51.100.1")));
            Assert.StartsWith($"hostwalk: {list}:4: \"{line}\" {words} Write \"api.example\".\n", ending.Error);
        }

        Assert.Contains("Write \"api.example\".", (await _host.RunAsync("plan", line)).Error);
    }

    [Fact]
    public async Task A_long_path_stays_on_one_line()
    {
        var path = _host.Write($"{new string('a', 60)} and {new string('b', 60)}", "nameserver 127.0.0.2\noptions ndot:2\n");
        Assert.Contains($"{path}:2", (await _host.RunAsync("check", "--resolv-conf", path)).Output);
        Assert.Contains($"{path}:1", (await _host.RunAsync("config", "--resolv-conf", path)).Output);
    }
}
