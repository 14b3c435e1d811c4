using System.Collections.Concurrent;
using Hostwalk.SystemTests.Clients;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.ServiceDiscovery;
using Yarp.ReverseProxy.Configuration;
using Yarp.ReverseProxy.Transforms;
using static Hostwalk.SystemTests.Clients.TwinServers;

namespace Hostwalk.SystemTests.Adapters;

/// <summary>The adapters beside what else a service has. Nothing listens at the third address.</summary>
public class CompositionTests
{
    private const string Dead = "127.0.0.4";
    private const string Gateway = "http://127.0.0.1:9000/";

    [Fact]
    public Task Discovery_keeps_the_policy_of_a_handler_from_another_resolver() =>
        RunAsync(
            async (host, servers) =>
            {
                var guarded = host.With("api.example", One).Resolver(options => options.AllowAddress = (_, _) => false);
                await using var provider = Discovering(host, client =>
                    client.ConfigurePrimaryHttpMessageHandler(guarded.CreateHttpHandler)
                );
                var http = provider.GetRequiredService<HttpClient>();
                await Assert.ThrowsAsync<HttpRequestException>(() => http.GetStringAsync(Url(servers)));
                Assert.Empty(servers.Connections);
            }
        );

    [Fact]
    public Task Discovery_keeps_the_entries_of_one_client() =>
        RunAsync(
            async (host, servers) =>
            {
                host.With("api.example", One);
                await using var provider = Discovering(host, client =>
                    client.AddHostwalk(options => options.HostEntries.Add($"{Two} api.example"))
                );
                Assert.Equal(Two, await provider.GetRequiredService<HttpClient>().GetStringAsync(Url(servers)));
            }
        );

    [Fact]
    public Task A_client_with_a_policy_balances_over_the_allowed_addresses() =>
        RunAsync(
            async (host, servers) =>
            {
                using var barred = new Backend(Dead, servers.Port);
                host.With("api.example", Dead, One, Two);
                await using var provider = Discovering(host, client =>
                    client.AddHostwalk(options => options.AllowAddress = (_, address) => $"{address}" != Dead)
                );
                var http = provider.GetRequiredService<HttpClient>();
                Assert.Equal([One, Two], await ReachedAsync(http, Url(servers)));
            }
        );

    [Fact]
    public Task A_configured_address_does_not_fall_back_on_a_host_of_the_services_name() =>
        RunAsync(
            async (host, servers) =>
            {
                host.With("basket", One);
                var settings = new ConfigurationManager { ["Services:basket:http:0"] = $"http://{Dead}:{servers.Port}" };
                await using var provider = Discovering(
                    host,
                    client =>
                        client.Services.AddConfigurationServiceEndpointProvider(options =>
                            options.ShouldApplyHostNameMetadata = _ => true
                        ),
                    settings
                );
                var http = provider.GetRequiredService<HttpClient>();
                await Assert.ThrowsAsync<HttpRequestException>(() => http.GetStringAsync("http://basket/"));
                Assert.Empty(host.Servers.Asked);
            }
        );

    // Only a denial of the records for https may lead to those for http. Nothing listens on port 443.
    [Theory]
    [InlineData("denied", true)]
    [InlineData("drop", false)]
    [InlineData("servfail", false)]
    [InlineData("without addresses", false)]
    [InlineData("denied, and only https is allowed", false)]
    public async Task A_request_goes_in_clear_only_after_a_denial(string story, bool isInClear)
    {
        using var host = new TestHost { Time = TimeProvider.System }.With("api.example", One);
        await using var servers = await StartAsync();
        host.Zone["_http._tcp.api.example"] = new() { Others = [(33, Records.Srv(0, 0, servers.Port, "api.example"))] };
        host.Zone["_https._tcp.api.example"] = story switch
        {
            "drop" or "servfail" => new() { Fault = story },
            "without addresses" => new() { Others = [(33, Records.Srv(0, 0, servers.Port, "gone.example"))] },
            _ => new() { Fault = "nxdomain" },
        };
        await using var provider = Discovering(host, client =>
        {
            client.UseSocketsHttpHandler((handler, _) => handler.UseProxy = false);
            client.Services.Configure<ServiceDiscoveryOptions>(options =>
            {
                options.AllowAllSchemes = !story.Contains("allowed");
                options.AllowedSchemes = options.AllowAllSchemes ? [] : ["https"];
            });
        });
        var call = provider.GetRequiredService<HttpClient>().GetStringAsync("https+http://api.example/");
        var outcome = (await Record.ExceptionAsync(() => call))?.Message ?? await call;
        Assert.Contains(isInClear ? One : $"port 443: {One}", outcome);
        Assert.Equal(isInClear ? 1 : 0, servers.Requests);
    }

    [Fact]
    public Task Configuration_wins_over_SRV_records_even_if_it_gives_the_same_name() =>
        RunAsync(
            async (host, _) =>
            {
                host.With("basket", One);
                var settings = new ConfigurationManager { ["Services:basket:https:0"] = "https://basket" };
                await using var provider = Discovering(host, _ => { }, settings);
                var http = provider.GetRequiredService<HttpClient>();
                await Assert.ThrowsAsync<HttpRequestException>(() => http.GetStringAsync("https+http://basket/"));
                Assert.Equal(["basket"], host.Servers.Asked);
            }
        );

    [Fact]
    public Task A_name_that_a_proxy_takes_is_not_asked_for() =>
        RunAsync(
            async (host, servers) =>
            {
                void UseProxy(SocketsHttpHandler handler) =>
                    (handler.UseProxy, handler.Proxy) = (true, new WebProxy($"http://{One}:{servers.Port}"));

                await using var provider = Discovering(host, client => client.UseSocketsHttpHandler((own, _) => UseProxy(own)));
                var discovering = provider.GetRequiredService<HttpClient>();
                Assert.Equal(One, await discovering.GetStringAsync("http://far.example/"));
                Assert.Equal(One, await discovering.GetStringAsync("http+https://far.example/"));

                await using var gateway = await ProxyAsync(
                    host,
                    yarp => yarp.AddHostwalk((_, own) => UseProxy(own)),
                    "http://api/"
                );
                using var http = new HttpClient();
                Assert.Equal(One, await http.GetStringAsync(Gateway));
                Assert.Empty(host.Servers.Asked);
            }
        );

    [Fact]
    public Task The_connection_limit_holds_for_the_name() =>
        RunAsync(
            async (host, servers) =>
            {
                host.With("api.example", One, Two);
                foreach (var limit in (int[])[1, 2, 5])
                {
                    servers.Connections.Clear();
                    await using var provider = Discovering(host, client =>
                        client.UseSocketsHttpHandler((handler, _) => handler.MaxConnectionsPerServer = limit)
                    );
                    var http = provider.GetRequiredService<HttpClient>();
                    var replies = await Task.WhenAll(
                        Enumerable.Range(0, 40).Select(_ => http.GetStringAsync($"{Url(servers)}slow"))
                    );
                    Assert.InRange(servers.Connections.Count, 1, limit);
                    Assert.Equal(Math.Min(limit, 2), replies.Distinct().Count());
                }
            }
        );

    [Fact]
    public Task Only_requests_cause_queries_and_a_missing_name_ever_fewer() =>
        RunAsync(
            async (host, servers) =>
            {
                host.Time = host.Clock;
                host.With("api.example", One);
                await using var provider = Discovering(host, _ => { });
                await using var gateway = await ProxyAsync(host, yarp => yarp.AddHostwalk(), Url(servers), "http://missing/");
                var http = provider.GetRequiredService<HttpClient>();
                int Asked() => host.Servers.Log.Count(inquiry => inquiry.Name == "_http._tcp.api.example");
                for (var second = 0; second < 60; second++)
                {
                    await http.GetStringAsync($"http://_http.api.example:{servers.Port}/");
                    host.Clock.Advance(Seconds(1));
                    await Task.Delay(5);
                }

                Assert.InRange(Asked(), 5, 15);
                var queries = host.Queries;
                for (var minute = 0; minute < 20; minute++)
                {
                    host.Clock.Advance(Seconds(60));
                    await Task.Delay(5);
                }

                Assert.Equal(queries, host.Queries);
            }
        );

    [Fact]
    public async Task An_endpoint_gives_its_name_to_those_who_make_a_URL_of_its_text()
    {
        using var host = new TestHost().With("api.example", One);
        await using var provider = Discovering(host, _ => { });
        var discovery = provider.GetRequiredService<ServiceEndpointResolver>();
        var found = await discovery.GetEndpointsAsync("https://api.example:81", default);
        var endpoint = Assert.Single(found.Endpoints);
        Assert.Equal(("api.example:81", $"{One}:81"), ($"{endpoint}", $"{endpoint.EndPoint}"));
    }

    [Fact]
    public Task YARP_keeps_an_earlier_ConfigureHttpClient_and_balances_past_a_dead_address() =>
        RunAsync(
            async (host, servers) =>
            {
                host.With("api.example", Dead, One, Two);
                var calls = 0;
                await using var proxy = await ProxyAsync(
                    host,
                    yarp => yarp.ConfigureHttpClient((_, _) => calls++).AddHostwalk(),
                    Url(servers)
                );
                using var http = new HttpClient();
                Assert.Equal([One, Two], await ReachedAsync(http, Gateway));
                Assert.NotEqual(0, calls);
            }
        );

    [Fact]
    public Task YARP_gives_the_name_to_a_ConnectCallback() =>
        RunAsync(
            async (host, servers) =>
            {
                host.With("api.example", One);
                var targets = new ConcurrentQueue<string>();
                var log = new RecordingLogger();
                await using var proxy = await ProxyAsync(
                    host,
                    yarp =>
                    {
                        yarp.Services.AddLogging(logging => logging.AddProvider(log));
                        yarp.AddHostwalk((_, handler) => handler.ConnectCallback = (to, _) => ConnectAsync(to, targets));
                    },
                    Url(servers)
                );
                using var http = new HttpClient();
                Assert.Equal(Two, await http.GetStringAsync(Gateway));
                Assert.Equal(["api.example"], targets);
                Assert.Single(log.Lines, line => line.Contains("\"api\"") && line.Contains("ConnectCallback"));
                Assert.Contains(log.Lines, line =>
                    line.StartsWith($"Information Proxying to {Url(servers)}", StringComparison.Ordinal)
                );
            }
        );

    [Fact]
    public Task YARP_does_not_start_with_a_policy_that_it_cannot_enforce() =>
        RunAsync(
            async (host, servers) =>
            {
                Action<IReverseProxyBuilder>[] ways =
                [
                    yarp => yarp.AddHostwalk().ConfigureHttpClient((_, _) => { }),
                    yarp => yarp.AddHostwalk((_, handler) => handler.ConnectCallback = (context, _) => ConnectAsync(context, [])),
                ];
                foreach (var way in ways)
                {
                    var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() =>
                        ProxyAsync(host, way + Guard, Url(servers))
                    );
                    Assert.Contains("AllowAddress cannot be enforced", $"{refusal}");
                }
            }
        );

    [Fact]
    public Task YARP_passes_a_dead_address_that_two_names_share_under_the_callers_Host() =>
        RunAsync(
            async (host, servers) =>
            {
                host.With("api.example", Dead, One).With("other.example", Dead, Two);
                await using var proxy = await ProxyAsync(
                    host,
                    yarp => yarp.AddHostwalk().AddTransforms(route => route.AddOriginalHost()),
                    Url(servers),
                    $"http://other.example:{servers.Port}/"
                );
                using var http = new HttpClient();
                Assert.Equal([One], await ReachedAsync(http, Gateway));
                Assert.Equal("127.0.0.1 []", await http.GetStringAsync($"{Gateway}who"));
            }
        );

    private static string Url(TwinServers servers) => $"http://api.example:{servers.Port}/";

    private static void Guard(IReverseProxyBuilder yarp) =>
        yarp.Services.Configure<ResolverOptions>(options => options.AllowAddress = AddressPolicy.PublicOnly);

    private static async Task<IEnumerable<string>> ReachedAsync(HttpClient http, string url) =>
        (await Cluster.CallManyAsync(() => http.GetStringAsync(url))).Distinct().Order();

    private static async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, ConcurrentQueue<string> targets)
    {
        targets.Enqueue(context.DnsEndPoint.Host);
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp);
        await socket.ConnectAsync(IPAddress.Parse(Two), context.DnsEndPoint.Port);
        return new NetworkStream(socket, ownsSocket: true);
    }

    private static ServiceProvider Discovering(
        TestHost host,
        Action<IHttpClientBuilder> configure,
        IConfiguration settings = null
    )
    {
        var services = new ServiceCollection().AddSingleton(settings ?? new ConfigurationManager());
        services.Configure<ResolverOptions>(host.Adjust).AddHostwalkServiceEndpointProvider();
        configure(services.AddHttpClient("").AddServiceDiscovery());
        return services.BuildServiceProvider();
    }

    // Each address gets a cluster, and every request goes to the first.
    private static async Task<WebApplication> ProxyAsync(
        TestHost host,
        Action<IReverseProxyBuilder> configure,
        params string[] addresses
    )
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 9000));
        var route = new RouteConfig
        {
            RouteId = "all",
            ClusterId = "api",
            Match = new() { Path = "{**rest}" },
        };
        var clusters = addresses.Select(address => new ClusterConfig
        {
            ClusterId = new Uri(address).Host.Split('.')[0],
            LoadBalancingPolicy = "RoundRobin",
            Destinations = new Dictionary<string, DestinationConfig> { ["main"] = new() { Address = address } },
        });
        builder.Services.Configure<ResolverOptions>(host.Adjust).AddRouting();
        configure(builder.Services.AddReverseProxy().LoadFromMemory([route], [.. clusters]));
        var proxy = builder.Build();
        proxy.MapReverseProxy();
        await proxy.StartAsync();
        return proxy;
    }

    private static Task RunAsync(Func<TestHost, TwinServers, Task> test) => NamingTests.RunAsync(test);
}
