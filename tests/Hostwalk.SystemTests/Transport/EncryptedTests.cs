using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using static Hostwalk.SystemTests.Transport.EncryptedHost;

namespace Hostwalk.SystemTests.Transport;

public class EncryptedTests
{
    private const string Address = "198.51.100.7";

    [Fact]
    public Task Unbound_serves_both_through_the_search_list_and_nothing_goes_in_clear() =>
        RunAsync(
            async (host, _) =>
            {
                var (tls, https) = (NameServers.TakePort(), NameServers.TakePort());
                await using var unbound = await RealServer.StartAsync(
                    "unbound",
                    host,
                    $"""
                      interface: 127.0.0.1@{tls}
                      interface: 127.0.0.1@{https}
                      tls-port: {tls}
                      https-port: {https}
                      tls-service-key: "{host.PathOf("key.pem")}"
                      tls-service-pem: "{Environment.GetEnvironmentVariable("SSL_CERT_FILE")}"
                      local-zone: "." static
                      local-zone: "corp.example" redirect
                      local-data: "corp.example A {Address}"
                    """
                );
                host.With("dns.example", "127.0.0.1");
                foreach (var server in (string[])[$"tls://127.0.0.1:{tls}#dns.example", $"https://dns.example:{https}/dns-query"])
                {
                    var resolver = Resolver(host, server);
                    Assert.Equal(
                        [Address],
                        (await Task.WhenAll(Enumerable.Range(0, 500).Select(i => resolver.AskAsync($"n{i}")))).Distinct()
                    );
                    Assert.Empty((await resolver.ExplainAsync("gone.test.")).Findings);
                }

                (await Resolver(host, $"tls://127.0.0.1:{tls}#other.example").ExplainAsync("db")).Findings.Warns(
                    "tls-failed",
                    "not for other.example"
                );
                Assert.Equal(["dns.example"], host.Servers.Asked);
            }
        );

    [Fact]
    public Task A_connection_that_the_server_closes_costs_no_lookup() => LoseConnectionsAsync(closes: true);

    [Fact]
    public Task A_connection_that_goes_silent_costs_no_lookup() => LoseConnectionsAsync(closes: false);

    private static Task LoseConnectionsAsync(bool closes) =>
        RunAsync(
            async (host, certificate) =>
            {
                host.With("*.corp.example", Address);
                var lengths = new ConcurrentQueue<int>();
                var connections = 0;
                async Task ServeAsync(ConnectionContext connection)
                {
                    var isFirst = Interlocked.Increment(ref connections) == 1;
                    using var input = connection.Transport.Input.AsStream();
                    var head = new byte[2];
                    for (var count = 0; await input.ReadAtLeastAsync(head, 2, throwOnEndOfStream: false) == 2; count++)
                    {
                        var query = new byte[(head[0] << 8) | head[1]];
                        await input.ReadExactlyAsync(query);
                        lengths.Enqueue(query.Length);
                        var reply = host.Script.ReplyTo(new(query, IPAddress.Loopback, null, isTcp: true));
                        if (!isFirst || count == 0)
                        {
                            await connection.Transport.Output.WriteAsync((byte[])[.. Records.Words(reply.Length), .. reply]);
                        }

                        if (closes)
                        {
                            return;
                        }
                    }
                }

                await using var server = await StartAsync(
                    listen => listen.UseHttps(certificate).Run(ServeAsync),
                    _ => Task.CompletedTask
                );
                var resolver = Resolver(host, $"tls://127.0.0.1:{PortOf(server)}#dns.example");
                for (var i = 0; i < 4; i++)
                {
                    Assert.Equal(Address, await resolver.AskAsync($"n{i}.corp.example.", AddressFamily.InterNetwork));
                }

                Assert.Equal([128], lengths.Distinct());
                Assert.Empty(host.Servers.Log);
            }
        );

    [Fact]
    public Task A_published_URL_works_with_its_age_counted_and_its_key_hidden() =>
        RunAsync(
            async (host, certificate) =>
            {
                host.Write("hosts", "127.0.0.1 dns.example\n");
                host.Zone["db.example"] = ZoneEntry.Of(Address) with { TimeToLive = 600 };
                await using var server = await StartAsync(
                    listen => listen.UseHttps(certificate),
                    context =>
                    {
                        context.Response.Headers.Age = "590";
                        context.Response.StatusCode =
                            $"{context.Request.Path}{context.Request.QueryString}" == "/s3cret?key=s3cret" ? 200 : 404;
                        return AnswerAsync(context, host);
                    }
                );
                var url = $"https://dns.example:{PortOf(server)}/s3cret?key=s3cret{{&dns}}";
                var resolver = Resolver(host, url);
                Assert.Equal(
                    10,
                    (await resolver.ResolveAsync("db.example.", AddressFamily.InterNetwork)).TimeToLive.TotalSeconds
                );
                string[] messages =
                [
                    (await Assert.ThrowsAsync<SocketException>(() => resolver.GetHostAddressesAsync("gone."))).Message,
                    Assert.Throws<ArgumentException>(() => Resolver(host, "https://me:s3cret@dns.example/s3cret")).Message,
                    $"{await host.RunAsync("explain", $"@{url}", "gone.")} {await host.RunAsync($"@{url}", "gone.")}",
                    $"{await host.RunAsync("config", "--server", url)}",
                ];
                Assert.All(messages, message => Assert.Contains("https://dns.example", message));
                Assert.All(messages, message => Assert.DoesNotContain("s3cret", message));
            }
        );

    [Fact]
    public Task A_domains_server_is_looked_up_at_the_encrypted_servers() =>
        RunAsync(
            async (host, certificate) =>
            {
                host.With("db.corp.example", Address).With("dns.example", "127.0.0.1");
                await using var server = await StartAsync(
                    listen => listen.UseHttps(certificate),
                    context => AnswerAsync(context, host)
                );
                var resolver = host.Resolver(options =>
                {
                    options.EnableEncryptedServers().Servers = [$"https://usual.example:{PortOf(server)}/usual"];
                    options.DomainServers["corp.example"] = [$"https://dns.example:{PortOf(server)}/corp"];
                    options.HostEntries = ["127.0.0.1 usual.example"];
                });
                Assert.Equal(Address, await resolver.AskAsync("db.corp.example"));
                Assert.Empty(host.Servers.Log);
            }
        );

    [Fact]
    public Task A_certificates_subject_alone_identifies_no_server() =>
        RunAsync(
            async (host, _) =>
            {
                using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
                var request = new CertificateRequest("CN=dns.example", key, HashAlgorithmName.SHA256);
                using var bare = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
                await File.WriteAllTextAsync(Environment.GetEnvironmentVariable("SSL_CERT_FILE"), bare.ExportCertificatePem());
                host.Write("hosts", "127.0.0.1 dns.example\n");
                await using var server = await StartAsync(listen => listen.UseHttps(bare), context => AnswerAsync(context, host));
                var resolution = await Resolver(host, $"https://dns.example:{PortOf(server)}/dns-query").ResolveAsync("db.");
                Assert.Contains("not as an alternative name", resolution.Reason);
            }
        );

    [Fact]
    public Task Each_fault_of_an_HTTPS_server_has_its_reason() =>
        RunAsync(
            async (host, certificate) =>
            {
                static Task ReplyAsync(HttpContext context)
                {
                    var path = context.Request.Path.Value;
                    context.Response.StatusCode = path switch
                    {
                        "/error" => 503,
                        "/redirect" => 307,
                        _ => 200,
                    };
                    context.Response.Headers.Location = "/error";
                    context.Response.ContentType = path == "/page" ? "text/html" : "application/dns-message";
                    return context.Response.Body.WriteAsync(new byte[path == "/large" ? 100_000 : 20]).AsTask();
                }

                await using var server = await StartAsync(listen => listen.UseHttps(certificate), ReplyAsync);
                using var stranger = WebServer.Certificate("dns.example");
                await using var untrusted = await StartAsync(listen => listen.UseHttps(stranger), ReplyAsync);
                await using var plain = await StartAsync(_ => { }, ReplyAsync);
                (string Url, string Reason)[] faults =
                [
                    ($"https://dns.example:{PortOf(server)}/error", "HTTP 503"),
                    ($"https://dns.example:{PortOf(server)}/redirect", "redirect"),
                    ($"https://dns.example:{PortOf(server)}/page", "text/html"),
                    ($"https://dns.example:{PortOf(server)}/large", "larger than"),
                    ($"https://dns.example:{PortOf(server)}/other", "does not answer the question"),
                    ($"https://127.0.0.1:{PortOf(server)}/error", "not for 127.0.0.1"),
                    ($"https://dns.example:{PortOf(untrusted)}/error", "not trusted"),
                    ($"https://dns.example:{PortOf(plain)}/error", "handshake"),
                    ($"tls://dns.example:{PortOf(plain)}", "handshake"),
                    ("https://unknown.example/dns-query", "own name has no address"),
                ];
                host.Write("hosts", "127.0.0.1 dns.example\n");
                foreach (var (url, reason) in faults)
                {
                    var explanation = await Resolver(host, url).ExplainAsync("db.");
                    Assert.Contains(reason, explanation.Resolution.Reason);
                    explanation.Findings.Warns("tls-failed", new Uri(url).GetLeftPart(UriPartial.Authority), reason);
                }

                Assert.Equal(["unknown.example"], host.Servers.Asked);
            }
        );
}
