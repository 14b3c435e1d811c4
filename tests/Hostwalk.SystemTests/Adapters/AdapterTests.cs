using System.Security.Cryptography.X509Certificates;
using Grpc.Core;
using Grpc.Net.Client;
using Grpc.Net.Client.Configuration;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Yarp.ReverseProxy.Configuration;
using static Hostwalk.SystemTests.Adapters.Cluster;

namespace Hostwalk.SystemTests.Adapters;

public class AdapterTests
{
    [Fact]
    public Task A_gRPC_client_follows_its_name_over_TLS() =>
        RunAsync(async cluster =>
        {
            var services = new ServiceCollection().AddHostwalk(cluster.Adjust).AddHostwalkGrpcResolver();
            services
                .AddGrpcClient<Client>(options => options.Address = new("dns:///api:8443"))
                .ConfigurePrimaryHttpMessageHandler(() => Trusting(cluster))
                .ConfigureChannel(Balance);
            await using var provider = services.BuildServiceProvider();
            cluster.Services = provider;
            await cluster.ScaleAndLoseDnsAsync(provider.GetRequiredService<Client>().WhoAsync, "api:8443");
        });

    [Fact]
    public Task A_channel_made_by_hand_waits_for_a_name_to_appear_and_ends_its_watch() =>
        RunAsync(async cluster =>
        {
            await cluster.PublishAsync("api");
            await using var provider = new ServiceCollection()
                .Configure<ResolverOptions>(cluster.Adjust)
                .AddHostwalkGrpcResolver()
                .BuildServiceProvider();
            cluster.Services = provider;
            var options = new GrpcChannelOptions { ServiceProvider = provider, HttpHandler = Trusting(cluster) };
            Balance(options);
            using (var channel = GrpcChannel.ForAddress("dns:///api:8443", options))
            {
                var client = new Client(channel.CreateCallInvoker());
                Assert.Contains(
                    "Could not resolve api: no such name",
                    (await Assert.ThrowsAsync<RpcException>(client.WhoAsync)).Message
                );
                await cluster.PublishAsync("api", Two);
                await UntilAsync(() => channel.State == ConnectivityState.Ready);
                Assert.Equal($"{Two} api:8443", await client.WhoAsync());
            }

            await cluster.UntilWatchedAsync(0);
        });

    [Fact]
    public Task An_HTTP_client_follows_its_name() =>
        WithDiscoveryAsync(
            (cluster, http) => cluster.ScaleAndLoseDnsAsync(() => http.GetStringAsync("http://api:8080/"), "api:8080")
        );

    [Fact]
    public Task Traffic_follows_the_weights_of_the_best_priority_that_resolves() =>
        WithDiscoveryAsync(
            async (cluster, http) =>
            {
                Task<string> CallAsync() => http.GetStringAsync("http://_http.orders/");
                var shares = (await CallManyAsync(CallAsync, 200)).CountBy(reply => reply).ToDictionary();
                Assert.Equal(new() { [$"{One} orders"] = 150, [$"{Two} orders"] = 50 }, shares);
                await cluster.PublishAsync("gone", "127.0.0.5");
                await UntilReachedAsync(CallAsync, "127.0.0.5 orders");
            }
        );

    // As in Kubernetes, the service's own name has an address that is none of its servers'.
    [Fact]
    public Task Connections_to_the_servers_of_SRV_records_stay_open() =>
        WithDiscoveryAsync(
            async (cluster, http) =>
            {
                Task<string[]> CallAsync() => CallManyAsync(() => http.GetStringAsync("http://_http.orders/connection"));
                var before = await CallAsync();
                await cluster.PassAsync(90);
                Assert.Equal(2, before.Union(await CallAsync()).Count());
            }
        );

    // Aspire's defaults add it to every client, and a client may add it again.
    [Fact]
    public Task Discovery_that_is_added_twice_keeps_to_the_SRV_records() =>
        WithDiscoveryAsync(
            async (_, http) =>
            {
                var replies = await CallManyAsync(() => http.GetStringAsync("http://_http.orders/"));
                Assert.Equal([$"{One} orders", $"{Two} orders"], replies.Distinct().Order());
            },
            isAddedTwice: true
        );

    [Fact]
    public async Task An_answer_that_differs_each_time_is_not_asked_in_a_loop()
    {
        using var host = new TestHost();
        host.Servers.Respond = inquiry =>
            inquiry.Send(
                inquiry.Type == "A"
                    ? inquiry.Reply(Records.Address(null, $"198.51.100.{host.Queries % 250}", 0))
                    : inquiry.Reply()
            );
        var services = new ServiceCollection().Configure<ResolverOptions>(host.Adjust).AddHostwalkServiceEndpointProvider();
        await using var provider = services.BuildServiceProvider();
        var discovery = provider.GetRequiredService<Microsoft.Extensions.ServiceDiscovery.ServiceEndpointResolver>();
        for (var i = 0; i < 20; i++)
        {
            Assert.Single((await discovery.GetEndpointsAsync("http://api.example:80", default)).Endpoints);
            await Task.Delay(10);
        }

        Assert.Equal(2, host.Queries);
    }

    [Fact]
    public Task Configuration_wins_and_addresses_pass_through() =>
        WithDiscoveryAsync(
            async (_, http) =>
            {
                Assert.StartsWith(Three, await http.GetStringAsync("http://heavy/"));
                Assert.Equal($"{Two} {Two}:8080", await http.GetStringAsync($"http://{Two}:8080/"));
                Assert.Equal("127.0.0.1 localhost:8080", await http.GetStringAsync("http://localhost:8080/"));
            }
        );

    [Fact]
    public Task YARP_follows_its_names_and_starts_without_one() =>
        RunAsync(async cluster =>
        {
            var builder = WebApplication.CreateEmptyBuilder(new());
            builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 9000));
            builder.Services.Configure<ResolverOptions>(cluster.Adjust).AddRouting();
            builder
                .Services.AddReverseProxy()
                .LoadFromMemory([Route("api"), Route("late")], [To("api"), To("late")])
                .AddHostwalk();
            await using var proxy = builder.Build();
            cluster.Services = proxy.Services;
            proxy.MapReverseProxy();
            await proxy.StartAsync();
            using var http = new HttpClient();
            Task<HttpResponseMessage> GetAsync(string host) =>
                http.SendAsync(new(HttpMethod.Get, "http://127.0.0.1:9000/") { Headers = { Host = host } });
            async Task<string> ReadAsync(string host) =>
                await (await GetAsync(host)).EnsureSuccessStatusCode().Content.ReadAsStringAsync();

            Assert.Equal(HttpStatusCode.BadGateway, (await GetAsync("late")).StatusCode);
            await cluster.PublishAsync("late", Two);
            await UntilReachedAsync(() => ReadAsync("late"), $"{Two} late:8080");
            await cluster.ScaleAndLoseDnsAsync(() => ReadAsync("api"), "api:8080");

            // A change of its routes during the outage takes effect, and loses no destination.
            var moved = Route("api") with
            {
                Match = new() { Hosts = ["moved"] },
            };
            proxy.Services.GetRequiredService<InMemoryConfigProvider>().Update([moved], [To("api")]);
            await UntilAsync(() => GetAsync("moved").Result.IsSuccessStatusCode);
            await UntilReachedAsync(() => ReadAsync("moved"), $"{Two} api:8080", $"{Three} api:8080");
        });

    private static RouteConfig Route(string name) =>
        new()
        {
            RouteId = name,
            ClusterId = name,
            Match = new() { Hosts = [name] },
        };

    private static ClusterConfig To(string name) =>
        new()
        {
            ClusterId = name,
            LoadBalancingPolicy = "RoundRobin",
            Destinations = new Dictionary<string, DestinationConfig> { ["main"] = new() { Address = $"http://{name}:8080/" } },
        };

    // Hostwalk is added first, which must not put it before configuration.
    private static Task WithDiscoveryAsync(Func<Cluster, HttpClient, Task> test, bool isAddedTwice = false) =>
        RunAsync(async cluster =>
        {
            var settings = new ConfigurationBuilder().AddInMemoryCollection([
                new("Services:heavy:default:0", $"http://{Three}:8080"),
            ]);
            var services = new ServiceCollection().AddSingleton<IConfiguration>(settings.Build());
            services.Configure<ResolverOptions>(cluster.Adjust).AddHostwalkServiceEndpointProvider().AddServiceDiscovery();
            services.AddHttpClient("").AddServiceDiscovery();
            if (isAddedTwice)
            {
                services.ConfigureHttpClientDefaults(client => client.AddServiceDiscovery());
            }

            await using var provider = services.BuildServiceProvider();
            cluster.Services = provider;
            await test(cluster, provider.GetRequiredService<HttpClient>());
        });

    private static void Balance(GrpcChannelOptions channel)
    {
        channel.Credentials = ChannelCredentials.SecureSsl;
        channel.ServiceConfig = new() { LoadBalancingConfigs = { new RoundRobinConfig() } };
    }

    // The name is checked as ever.
    private static SocketsHttpHandler Trusting(Cluster cluster) =>
        new()
        {
            SslOptions =
            {
                CertificateChainPolicy = new()
                {
                    TrustMode = X509ChainTrustMode.CustomRootTrust,
                    CustomTrustStore = { cluster.Certificate },
                    RevocationMode = X509RevocationMode.NoCheck,
                },
            },
        };

    public sealed class Client(CallInvoker invoker)
    {
        public Task<string> WhoAsync() => invoker.AsyncUnaryCall(Who, null, default, "").ResponseAsync;
    }
}
