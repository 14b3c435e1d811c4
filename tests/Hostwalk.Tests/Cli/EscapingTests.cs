using CsCheck;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Hostwalk.Tests.Cli;

/// <summary>Whatever a name, a file or an option holds, no message can steer a terminal or forge a line of a log.</summary>
public class EscapingTests
{
    private const string Forged = "forged";

    private static readonly Gen<string> Hostile = Gen.Select(
        Pick("", "db", "db.", "fe80::1%", "ü", "http://db/"),
        Pick("\e[2J", "\r", "\n", "\a", "\u009b", "\u202e", "\u2028", "\u007f"),
        Pick("", ".example", ".broken.example"),
        (start, control, end) => $"{start}{control}{Forged}{end}"
    );

    [Fact]
    public Task No_exception_log_or_report_holds_it_raw() =>
        Hostile.SampleAsync(
            async text =>
            {
                using var host = HostWith(text);
                using var log = new RecordingLogger();
                await using var provider = new ServiceCollection()
                    .AddLogging(logging => logging.AddProvider(log).SetMinimumLevel(LogLevel.Debug))
                    .Configure<ResolverOptions>(host.Adjust)
                    .Configure<ResolverOptions>(options => options.Profile = ResolverProfile.Go)
                    .AddHostResolver()
                    .BuildServiceProvider();
                var resolver = provider.GetRequiredService<HostResolver>();
                var explanation = await resolver.ExplainAsync(text);
                Func<Task>[] failing =
                [
                    () => resolver.GetHostAddressesAsync(text),
                    () => resolver.GetHostEntryAsync(text),
                    () => host.Resolver(options => options.AllowAddress = (_, _) => false).ConnectAsync(text, 1),
                    () => resolver.ExplainReverseAsync(text),
                    () => Task.FromResult(HostName.Parse(text)),
                    () => Task.FromResult(DnsRecordTypes.Parse(text)),
                    () => Task.FromResult(host.Resolver(options => options.Servers = [text])),
                    () => Task.FromResult(host.Resolver(options => options.HostsPath = text)),
                ];
                object[] messages =
                [
                    await resolver.ResolveAsync(text),
                    await resolver.ResolveAsync("zoned"),
                    await resolver.ResolveTxtAsync(text),
                    await resolver.ReverseAsync(text),
                    .. explanation.Steps,
                    .. explanation.Findings,
                    .. resolver.Configuration.Settings,
                    .. await Task.WhenAll(failing.Select(async call => (await Record.ExceptionAsync(call))?.Message)),
                    .. log.Lines,
                ];
                Assert.NotEmpty(log.Lines);
                Assert.All(messages, message => AssertPlain($"{message}"));
            },
            iter: 40
        );

    [Fact]
    public Task No_command_prints_it_raw() =>
        Hostile.SampleAsync(
            async text =>
            {
                using var host = HostWith(text);
                string[][] commands =
                [
                    ["config"],
                    ["check"],
                    ["resolve", "--profile", "go", "zoned", text],
                    ["resolve", "-x", text],
                    ["resolve", "-t", "TXT", text],
                    ["resolve", "--search", text, "db"],
                    ["resolve", "--profile", text, "db"],
                    ["explain", "--profile", "go", "zoned"],
                    .. from command in (string[])["plan", "explain", "compare", "validate"] select (string[])[command, text],
                ];
                foreach (var words in commands.Concat(commands.Select(words => (string[])[.. words, "--json"])))
                {
                    var ending = await host.RunAsync(words);
                    Assert.All($"{ending.Output}{ending.Error}".Split('\n'), AssertPlain);
                }
            },
            iter: 12
        );

    private static Gen<string> Pick(params string[] texts) => Gen.Int[0, texts.Length - 1].Select(index => texts[index]);

    private static void AssertPlain(string line) => Assert.DoesNotMatch(@"[\p{Cc}\p{Cf}\p{Zl}]", line);

    private static TestHost HostWith(string text)
    {
        var host = new TestHost($"nameserver 127.0.0.2\nsearch {text}\noptions attempts:1 {text}\n")
        {
            Time = TimeProvider.System,
        };
        host.Zone["*.broken.example"] = new() { Fault = "servfail" };
        host.Write("hosts", $"fe80::2%{text} zoned\n192.0.2.1 {text}\n");
        return host;
    }
}
