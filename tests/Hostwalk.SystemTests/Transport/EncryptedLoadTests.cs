using System.Collections.Concurrent;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using static Hostwalk.SystemTests.Transport.EncryptedHost;

namespace Hostwalk.SystemTests.Transport;

/// <summary>Encrypted servers with slow names, and a process whose thread pool is full.</summary>
public class EncryptedLoadTests
{
    private const string Address = "198.51.100.7";

    // It takes the queries of a TLS connection one at a time.
    [Fact]
    public Task Dnsdist_has_no_name_wait_for_a_dead_one() =>
        RunAsync(
            async (host, _) =>
            {
                var (dnsdist, urls) = await StartDnsdistAsync(host);
                await using var stopping = dnsdist;
                foreach (var url in urls)
                {
                    await AskBesideDeadNamesAsync(host, url);
                }
            }
        );

    [Fact]
    public Task Dnsdist_gets_many_slow_names_at_once() =>
        RunAsync(
            async (host, _) =>
            {
                var (dnsdist, urls) = await StartDnsdistAsync(host);
                await using var stopping = dnsdist;
                host.With("*.corp.example", Address);

                // No query is answered until this many are at the upstream together.
                var held = new ConcurrentQueue<Inquiry>();
                host.Servers.Respond = held.Enqueue;
                var resolver = Resolver(host, urls[0]);
                var asking = Task.WhenAll(Numbered(300, "corp.example.").Select(name => resolver.AskAsync(name)));
                await UntilAsync(() => held.DistinctBy(inquiry => (inquiry.Name, inquiry.Type)).Count() >= 32);
                host.Servers.Respond = host.Script.Respond;
                Assert.All(held, host.Script.Respond);
                Assert.Equal([Address], (await asking).Distinct());
            }
        );

    [Fact]
    public Task Over_HTTP_1_no_name_waits_for_a_dead_one() =>
        RunAsync(
            async (host, certificate) =>
            {
                await using var server = await StartHttp1Async(host, certificate);
                await AskBesideDeadNamesAsync(host, $"https://dns.example:{PortOf(server)}/dns-query");
            }
        );

    [Fact]
    public Task Blocking_callers_that_fill_the_thread_pool_all_get_their_answers() =>
        RunAsync(
            async (host, _) =>
            {
                var (dnsdist, urls) = await StartDnsdistAsync(host, $"addAction(AllRule(), SpoofAction('{Address}'))");
                await using var stopping = dnsdist;
                ThreadPool.GetMinThreads(out var before, out var _);
                foreach (var resolver in urls.Select(url => Resolver(host, url)))
                {
                    var asking = Numbered(200, "example.")
                        .Select(name => Task.Run(() => resolver.Resolve(name, AddressFamily.InterNetwork).Text()));
                    Assert.Equal([Address], (await Task.WhenAll(asking).WaitAsync(Patience)).Distinct());
                }

                ThreadPool.GetMinThreads(out var after, out var _);
                Assert.Equal(before, after);
            }
        );

    [Fact]
    public Task A_stalled_thread_pool_is_not_taken_for_a_silent_server() =>
        RunAsync(
            async (host, _) =>
            {
                var (dnsdist, urls) = await StartDnsdistAsync(host, $"addAction(AllRule(), SpoofAction('{Address}'))");
                await using var stopping = dnsdist;
                host.Write("resolv.conf", "nameserver 127.0.0.2\noptions attempts:1 timeout:1\n");
                var threads = Environment.ProcessorCount;
                Assert.True(ThreadPool.SetMinThreads(threads, 1) && ThreadPool.SetMaxThreads(threads, 1));
                var stallEnds = Task.WhenAll(
                    Enumerable
                        .Range(0, threads)
                        .Select(_ =>
                            Task.Factory.StartNew(
                                () => Thread.Sleep(2500),
                                default,
                                TaskCreationOptions.PreferFairness,
                                TaskScheduler.Default
                            )
                        )
                );
                var asking = Resolver(host, urls[0]).AskAsync("db.example.", AddressFamily.InterNetwork);
                Thread.Sleep(2500);
                await stallEnds;
                Assert.Equal(Address, await asking);
            }
        );

    [Fact]
    public Task Closing_an_idle_connection_leaves_no_exception_unobserved() =>
        RunAsync(
            async (host, _) =>
            {
                var (dnsdist, urls) = await StartDnsdistAsync(host);
                await using var stopping = dnsdist;
                host.With("db.example", Address);
                var unobserved = new ConcurrentQueue<Exception>();
                TaskScheduler.UnobservedTaskException += (_, caught) => unobserved.Enqueue(caught.Exception);
                foreach (var url in urls)
                {
                    using var resolver = Resolver(host, url);
                    Assert.Equal(Address, await resolver.AskAsync("db.example."));
                }

                await Task.Delay(500);
                GC.Collect();
                GC.WaitForPendingFinalizers();
                Assert.Empty(unobserved);
            }
        );

    // The dead names cannot time out within the test, so a sound name that waits for one never ends.
    private static async Task AskBesideDeadNamesAsync(TestHost host, string url)
    {
        host.Write("resolv.conf", "nameserver 127.0.0.2\noptions attempts:1 timeout:30\n");
        host.With("*.corp.example", Address);
        host.Zone["*.dead.example"] = new() { Fault = "drop" };
        using var resolver = Resolver(host, url);
        for (var round = 0; round < 3; round++)
        {
            var dead = resolver.AskAsync($"n{round}.dead.example.");
            var sound = Task.WhenAll(Numbered(20, $"r{round}.corp.example.").Select(name => resolver.AskAsync(name)));
            Assert.Equal([Address], (await sound.WaitAsync(Patience)).Distinct());
            Assert.False(dead.IsCompleted);
        }
    }

    private static async Task<(RealServer Server, string[] Urls)> StartDnsdistAsync(TestHost host, string rules = "")
    {
        var (tls, https) = (NameServers.TakePort(), NameServers.TakePort());
        var keys = $"'{Environment.GetEnvironmentVariable("SSL_CERT_FILE")}', '{host.PathOf("key.pem")}'";
        host.Write("hosts", "127.0.0.1 dns.example\n");
        var server = await RealServer.StartAsync(
            "dnsdist",
            host,
            $$"""
            addTLSLocal('127.0.0.1:{{tls}}', {{keys}})
            addDOHLocal('127.0.0.1:{{https}}', {{keys}})
            newServer({address='127.0.0.2:{{host.Servers.Port}}', tcpRecvTimeout=60}):setUp()
            setTCPRecvTimeout(60)
            setUDPTimeout(60)
            {{rules}}
            """
        );
        await UntilAsync(() => RealServer.IsListening(tls) && RealServer.IsListening(https));
        return (server, [$"tls://127.0.0.1:{tls}#dns.example", $"https://dns.example:{https}/dns-query"]);
    }

    private static Task<WebApplication> StartHttp1Async(TestHost host, X509Certificate2 certificate)
    {
        host.Write("hosts", "127.0.0.1 dns.example\n");
        return StartAsync(
            listen =>
            {
                listen.Protocols = HttpProtocols.Http1;
                listen.UseHttps(certificate);
            },
            context => AnswerAsync(context, host)
        );
    }
}
