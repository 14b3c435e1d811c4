using System.IO.Pipes;
using System.Text.Json;
using Hostwalk.Cli;
using Hostwalk.Cli.Output;

namespace Hostwalk.Tests.Cli;

public sealed class CommandTests : IDisposable
{
    private const string Hostile = "[red]x[/]\u001b[2J\u202e\u0085\"\\";

    private readonly TestHost _host = new TestHost("nameserver 127.0.0.2\nsearch shop.example\n").With(
        "db.shop.example",
        "198.51.100.1"
    );

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task Resolve_prints_the_promised_JSON() =>
        Assert.Equal(
            """{"name":"db","status":"found","canonicalName":"db.shop.example","addresses":["198.51.100.1"],"source":"dns","ttl":300}"""
                + "\n",
            (await _host.RunAsync("resolve", "--json", "db")).Output
        );

    [Theory]
    [InlineData("db", 0)]
    [InlineData("--json resolve db", 0)]
    [InlineData("-- db", 0)]
    [InlineData("db missing", 2)]
    [InlineData("db broken missing", 3)]
    [InlineData("-- -db", 2)]
    [InlineData("explain missing", 2)]
    [InlineData("explain broken", 3)]
    [InlineData("plan a..b", 2)]
    [InlineData("validate db my_db", 2)]
    [InlineData("compare db", 0)]
    [InlineData("compare --offline db", 2)]
    [InlineData("check --search com", 2)]
    [InlineData("--version", 0)]
    public async Task The_exit_code_says_how_it_went(string arguments, int code)
    {
        _host.Zone["broken.shop.example"] = new() { Fault = "servfail" };
        Assert.Equal(code, (await _host.RunAsync(arguments.Split(' '))).Code);
    }

    [Fact]
    public async Task The_version_is_that_of_the_library()
    {
        var version = typeof(HostResolver).Assembly.GetName().Version.ToString(3);
        Assert.StartsWith(version, (await _host.RunAsync("--version")).Output);
    }

    [Theory]
    [InlineData("db", true)]
    [InlineData("db missing", false)]
    [InlineData("db -", false)]
    [InlineData("--watch db", false)]
    public async Task Only_a_lone_lookup_does_without_following_the_files(string arguments, bool isShortLived)
    {
        // The reader has gone, which also ends a watch.
        using var output = new AnonymousPipeServerStream(PipeDirection.Out);
        output.ClientSafePipeHandle.Dispose();
        var terminal = new Terminal(output, () => TextWriter.Null, () => Stream.Null);
        ResolverOptions used = null;
        void Adjust(ResolverOptions options)
        {
            _host.Adjust(options);
            used = options;
        }

        await new App(Adjust).RunAsync(arguments.Split(' '), terminal).WaitAsync(Patience);

        Assert.Equal(isShortLived, used.IsShortLived);
    }

    [Theory]
    [InlineData("resolve", "No name was given")]
    [InlineData("--jsno db", "--jsno")]
    [InlineData("-4 -6 db", "exclude each other")]
    [InlineData("--ndots 99 db", "from 0 to 15")]
    [InlineData("--profile bsd db", "bsd")]
    [InlineData("--server dns.example db", "dns.example")]
    [InlineData("--pid 2147483647 db", "no such process")]
    [InlineData("plan", "plan --help")]
    public async Task Wrong_usage_gets_one_line_that_names_it(string arguments, string words)
    {
        var ending = await _host.RunAsync(arguments.Split(' '));
        Assert.Equal((1, ""), (ending.Code, ending.Output));
        Assert.Contains(words, Assert.Single(ending.Error.TrimEnd().Split('\n')));
    }

    [Fact]
    public async Task A_repair_is_one_line_on_standard_error()
    {
        _host.Write("resolv.conf", "  nameserver 127.0.0.2\r\nsearch shop.example\r\n");
        var ending = await _host.RunAsync("--short", "db");
        Assert.Equal("198.51.100.1\n", ending.Output);
        Assert.Contains("glibc ignores this line", Assert.Single(ending.Error.TrimEnd().Split('\n')));
    }

    [Theory]
    [InlineData("resolve")]
    [InlineData("plan")]
    [InlineData("explain")]
    [InlineData("compare")]
    [InlineData("validate")]
    [InlineData("config")]
    [InlineData("check")]
    public async Task Text_stays_text_and_JSON_stays_valid(string command)
    {
        _host.Write("resolv.conf", $"nameserver 127.0.0.2\nsearch {Hostile}\n{Hostile}\n");
        _host.Servers.Respond = inquiry =>
            inquiry.Send(inquiry.Reply(Records.Cname(null, Hostile), Records.Address(Hostile, "198.51.100.1")));
        string[] options = command is "validate" or "compare" ? [] : ["--profile", "musl"];
        foreach (var name in new[] { "db", Hostile, "\ud800" })
        {
            string[] arguments = [command, .. options, .. command is "config" or "check" ? [] : new[] { name }];
            var (plain, json) = (await _host.RunAsync(arguments), await _host.RunAsync([.. arguments, "--json"]));
            Assert.DoesNotContain(plain.Output + plain.Error + json.Output + json.Error, c =>
                c is '\u202e' or '\u0085' or (< ' ' and not '\n')
            );
            Assert.Equal(JsonValueKind.Object, JsonDocument.Parse(json.Output).RootElement.ValueKind);
            Assert.True(name != Hostile || (plain.Output + plain.Error).Contains("[red]x[/]\\x1b"), plain.Output);
        }
    }
}
