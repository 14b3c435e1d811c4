using Hostwalk.SystemTests.Clients;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Yarp.ReverseProxy.Configuration;
using static Hostwalk.SystemTests.Clients.TwinServers;

namespace Hostwalk.SystemTests.Adapters;

/// <summary>
/// HTTP sees the name, and only the choice of connection sees the address. Nothing listens at the third address.
/// </summary>
public class NamingTests
{
    private const string Dead = "127.0.0.4";

    [Fact]
    public Task Cookies_and_redirects_go_by_the_name() =>
        WithDiscoveryAsync(
            async (host, servers, http) =>
            {
                host.With("api.example", One).With("other.example", One);
                await http.GetStringAsync($"http://api.example:{servers.Port}/login");
                Assert.Equal(
                    "api.example [site=api.example]",
                    await http.GetStringAsync($"http://api.example:{servers.Port}/who")
                );
                Assert.Equal("other.example []", await http.GetStringAsync($"http://other.example:{servers.Port}/who"));
                Assert.Equal("other.example []", await http.GetStringAsync($"http://api.example:{servers.Port}/leave"));
            }
        );

    [Fact]
    public Task A_client_balances_past_a_dead_address() =>
        WithDiscoveryAsync(
            async (host, servers, http) =>
            {
                host.With("api.example", Dead, One, Two);
                var replies = await Cluster.CallManyAsync(() => http.GetStringAsync($"http://api.example:{servers.Port}/"));
                Assert.Equal([One, Two], replies.Distinct().Order());
                Assert.InRange(servers.Connections.Count, 2, 3);
            }
        );

    [Fact]
    public Task A_server_that_listens_on_IPv6_alone_is_reached() =>
        WithDiscoveryAsync(
            async (host, _, http) =>
            {
                var builder = WebApplication.CreateEmptyBuilder(new());
                builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.IPv6Loopback, 8080));
                await using var server = builder.Build();
                await server.StartAsync();
                host.With("six.example", Dead, "::1");
                Assert.Equal(HttpStatusCode.NotFound, (await http.GetAsync("http://six.example:8080/")).StatusCode);
            }
        );

    [Fact]
    public Task YARP_balances_past_a_dead_address_and_keeps_the_name() =>
        RunAsync(
            async (host, servers) =>
            {
                host.With("api.example", Dead, One, Two);
                var builder = WebApplication.CreateEmptyBuilder(new());
                builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 9000));
                var destinations = new Dictionary<string, DestinationConfig>
                {
                    ["main"] = new() { Address = $"http://api.example:{servers.Port}/" },
                };
                builder
                    .Services.Configure<ResolverOptions>(host.Adjust)
                    .AddRouting()
                    .AddReverseProxy()
                    .AddHostwalk()
                    .LoadFromMemory(
                        [
                            new()
                            {
                                RouteId = "all",
                                ClusterId = "api",
                                Match = new() { Path = "{**rest}" },
                            },
                        ],
                        [
                            new()
                            {
                                ClusterId = "api",
                                LoadBalancingPolicy = "RoundRobin",
                                Destinations = destinations,
                            },
                        ]
                    );
                await using var proxy = builder.Build();
                proxy.MapReverseProxy();
                await proxy.StartAsync();

                using var http = new HttpClient();
                Assert.Equal(
                    [One, Two],
                    (await Cluster.CallManyAsync(() => http.GetStringAsync("http://127.0.0.1:9000/"))).Distinct().Order()
                );
                Assert.Equal("api.example []", await http.GetStringAsync("http://127.0.0.1:9000/who"));
            }
        );

    private static Task WithDiscoveryAsync(Func<TestHost, TwinServers, HttpClient, Task> test) =>
        RunAsync(
            async (host, servers) =>
            {
                var services = new ServiceCollection()
                    .Configure<ResolverOptions>(host.Adjust)
                    .AddHostwalkServiceEndpointProvider();
                services.AddHttpClient("").AddServiceDiscovery();
                await using var provider = services.BuildServiceProvider();
                await test(host, servers, provider.GetRequiredService<HttpClient>());
            }
        );

    // On a private host, so that a name which slipped past Hostwalk would reach no name server.
    internal static Task RunAsync(Func<TestHost, TwinServers, Task> test) =>
        Isolated.OnPrivateHostAsync(
            async () =>
            {
                using var host = new TestHost { Time = TimeProvider.System };
                await using var servers = await StartAsync();
                await test(host, servers);
            },
            [new("http_proxy", null), new("HTTP_PROXY", null)]
        );
}
