using System.Collections.Concurrent;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using static Hostwalk.SystemTests.Transport.EncryptedHost;

namespace Hostwalk.SystemTests.Transport;

/// <summary>
/// Plays the recorded cases over TLS and HTTPS, but for those that are about UDP or about which server is asked.
/// </summary>
public class EncryptedConformanceTests
{
    // No case asks for the name of this address.
    private const string Address = "127.0.0.77";

    [Fact]
    public Task Each_profile_gives_the_recorded_result() =>
        RunAsync(
            async (_, certificate) =>
            {
                Zone zone = null;
                byte[] ReplyTo(byte[] query) => zone.ReplyTo(new(query, IPAddress.Loopback, null, isTcp: true));
                await using var tls = await StartAsync(
                    listen => listen.UseHttps(certificate).Run(ServeWith(ReplyTo)),
                    _ => Task.CompletedTask,
                    Address
                );
                await using var https = await StartAsync(
                    listen => listen.UseHttps(certificate),
                    context => AnswerAsync(context, ReplyTo),
                    Address
                );
                string[] servers = [$"tls://dns.example:{PortOf(tls)}", $"https://dns.example:{PortOf(https)}/dns-query"];
                var cases = RecordedCases.ByFile.SelectMany(file => file).Where(IsAboutAnyProtocol).ToArray();
                var differences = new ConcurrentQueue<string>();
                foreach (var each in cases)
                {
                    zone = new(each.Zone, each.Servers);
                    var runs =
                        from profile in each.Expect.Keys
                        from server in servers
                        select PlayAsync(each, profile, server, differences);
                    await Task.WhenAll(runs);
                }

                Assert.InRange(cases.Length, 250, int.MaxValue);
                Assert.True(differences.IsEmpty, $"{differences.Count} differ: {string.Join('\n', differences.Take(20))}");
            }
        );

    private static bool IsAboutAnyProtocol(Case each) =>
        each is { Servers.Count: 0, Meant: null, Unsafe: [] }
        && !$"{each.Files.GetValueOrDefault("resolv.conf")}".Contains("nameserver 0.0.0.0")
        && each.Zone.Values.All(entry =>
            entry is { Reply: null, ReplyA: null, ReplyAaaa: null }
            && new[] { entry.Fault, entry.FaultA, entry.FaultAaaa }.All(fault => fault is null || Zone.Codes.Contains(fault))
        );

    private static async Task PlayAsync(Case each, string profile, string server, ConcurrentQueue<string> differences)
    {
        using var root = new TemporaryRoot();
        each.FileBytes().ToList().ForEach(file => root.Write(file.Key, file.Value));
        var options = new ResolverOptions
        {
            Profile = Enum.Parse<ResolverProfile>(profile, ignoreCase: true),
            Servers = [server],
            HostEntries = [$"{Address} dns.example"],
            Machine = new()
            {
                Root = new(root.Folder),
                Network = new FakeNetwork(0, each.Servers) { Kind = each.Network },
                Variable = each.Env.GetValueOrDefault,
                HostName = () => each.HostName,
                LoadsModules = false,
            },
        };
        using var resolver = new HostResolver(options.EnableEncryptedServers());
        var resolution = await RecordedCases.AskAsync(resolver, each);
        var actual = RecordedCases.OutcomeOf(resolution, asked: []);
        foreach (var line in (each.Expect[profile] with { Asked = null }).Differences(actual))
        {
            differences.Enqueue($"{each.Id} {profile} {server} {line}");
        }
    }

    private static Func<ConnectionContext, Task> ServeWith(Func<byte[], byte[]> replyTo) =>
        async connection =>
        {
            using var input = connection.Transport.Input.AsStream();
            var head = new byte[2];
            while (await input.ReadAtLeastAsync(head, 2, throwOnEndOfStream: false) == 2)
            {
                var query = new byte[(head[0] << 8) | head[1]];
                await input.ReadExactlyAsync(query);
                var reply = replyTo(query);
                await connection.Transport.Output.WriteAsync((byte[])[.. Records.Words(reply.Length), .. reply]);
            }
        };
}
