using System.Security.Cryptography.X509Certificates;
using Grpc.AspNetCore.Server.Model;
using Grpc.Core;
using Hostwalk.Resolving;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Hostwalk.SystemTests.Adapters;

/// <summary>
/// Real dnsmasq, and Kestrel on every loopback address of a private host: HTTP on 8080, and gRPC with TLS on 8443. Each reply is
/// the address that was reached and the authority that was sent. The resolver's clock moves only when a test says so.
/// </summary>
internal sealed class Cluster
{
    public const string One = "127.0.0.2";
    public const string Two = "127.0.0.3";
    public const string Three = "127.0.0.4";

    public static readonly Method<string, string> Who = new(
        MethodType.Unary,
        "Test",
        "Who",
        Marshallers.StringMarshaller,
        Marshallers.StringMarshaller
    );

    private const int TimeToLive = 30;

    private const string Settings = """
        local=/#/
        local-ttl=30
        addn-hosts=/run/names
        host-record=orders.shop.example,127.0.0.9
        host-record=heavy.shop.example,127.0.0.2
        host-record=light.shop.example,127.0.0.3
        host-record=standby.shop.example,127.0.0.4
        srv-host=_http._tcp.orders.shop.example,gone.shop.example,8080,5,100
        srv-host=_http._tcp.orders.shop.example,heavy.shop.example,8080,10,75
        srv-host=_http._tcp.orders.shop.example,light.shop.example,8080,10,25
        srv-host=_http._tcp.orders.shop.example,standby.shop.example,8080,20,100
        """;

    private readonly FakeTimeProvider _clock = new();
    private RealServer _dns;

    public X509Certificate2 Certificate { get; } = WebServer.Certificate("api");

    /// <summary>Those of the client under test, once it has been built.</summary>
    public IServiceProvider Services { get; set; }

    private WatchList Watches => Services?.GetRequiredService<HostResolver>().State.Watches;

    public static Task RunAsync(Func<Cluster, Task> test) =>
        Isolated.OnPrivateHostAsync(
            async () =>
            {
                await PrivateHost.BecomeAsync("monet", ("hosts", "127.0.0.1 localhost\n"));
                await File.WriteAllTextAsync("/run/names", $"{One} api.shop.example\n");
                using var files = new TestHost();
                var cluster = new Cluster();
                await using var dns = await RealServer.StartAsync("dnsmasq", files, Settings);
                await using var web = await cluster.StartWebAsync();
                cluster._dns = dns;
                await test(cluster);
            },
            [new("http_proxy", null), new("https_proxy", null), new("HTTP_PROXY", null), new("HTTPS_PROXY", null)],
            needs: ["dnsmasq"]
        );

    public static async Task<string[]> CallManyAsync(Func<Task<string>> call, int count = 40)
    {
        var replies = new string[count];
        for (var i = 0; i < count; i++)
        {
            replies[i] = await call().WaitAsync(Patience);
        }

        return replies;
    }

    public static async Task UntilReachedAsync(Func<Task<string>> call, params string[] expected)
    {
        using var patience = new CancellationTokenSource(Patience);
        while (!(await CallManyAsync(call)).ToHashSet().SetEquals(expected))
        {
            await Task.Delay(10, patience.Token);
        }
    }

    public void Adjust(ResolverOptions options)
    {
        options.Servers = [_dns.Address];
        options.SearchDomains = ["shop.example"];
        options.TimeProvider = _clock;
    }

    /// <summary>Changes the records, and lets two TTLs pass.</summary>
    public async Task PublishAsync(string label, params string[] addresses)
    {
        var name = $"{label}.shop.example";
        var others = File.ReadAllLines("/run/names").Where(line => !line.EndsWith($" {name}", StringComparison.Ordinal));
        await File.WriteAllLinesAsync("/run/names", [.. others, .. addresses.Select(address => $"{address} {name}")]);
        await _dns.ReloadAsync();
        using var fresh = new HostResolver(new() { Servers = [_dns.Address], CacheSize = 0 });
        await UntilAsync(() => fresh.Resolve(name).Addresses.Select(address => $"{address}").ToHashSet().SetEquals(addresses));
        await PassAsync(2 * TimeToLive);
    }

    /// <summary>Lets time pass until so many names are watched, since a watch outlives its last watcher by a moment.</summary>
    public Task UntilWatchedAsync(int names) =>
        UntilAsync(() =>
        {
            _clock.Advance(Seconds(1));
            return Watches.Count == names;
        });

    public async Task StopDnsAsync() => await _dns.DisposeAsync();

    /// <summary>The story that every adapter must follow. No call of it may fail.</summary>
    public async Task ScaleAndLoseDnsAsync(Func<Task<string>> call, string authority)
    {
        await UntilReachedAsync(call, $"{One} {authority}");
        await PublishAsync("api", One, Two, Three);
        await UntilReachedAsync(call, $"{One} {authority}", $"{Two} {authority}", $"{Three} {authority}");
        await PublishAsync("api", Two, Three);
        string[] left = [$"{Two} {authority}", $"{Three} {authority}"];
        await UntilReachedAsync(call, left);
        await StopDnsAsync();
        for (var round = 0; round < 5; round++)
        {
            await PassAsync(TimeToLive);
            Assert.Equal(left, (await CallManyAsync(call)).Distinct().Order());
        }
    }

    // The clock stands still while a watch asks, so a slow machine sees the same times as a quick one.
    public async Task PassAsync(int seconds)
    {
        for (var second = 0; second < seconds; second++)
        {
            await UntilAsync(() => Watches?.AreAllWaiting() != false);
            _clock.Advance(Seconds(1));
        }
    }

    private async Task<WebApplication> StartWebAsync()
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel =>
        {
            kestrel.Listen(IPAddress.Any, 8080);
            kestrel.Listen(IPAddress.Any, 8443, port => port.UseHttps(Certificate));
        });
        builder.Services.AddRouting().AddSingleton<IServiceMethodProvider<Service>, Service>().AddGrpc();
        var app = builder.Build();
        app.MapGrpcService<Service>();
        app.MapGet("/", Service.Describe);
        app.MapGet("/connection", (HttpContext context) => context.Connection.Id);
        await app.StartAsync();
        return app;
    }

    private sealed class Service : IServiceMethodProvider<Service>
    {
        public static string Describe(HttpContext context) => $"{context.Connection.LocalIpAddress} {context.Request.Host}";

        public void OnServiceMethodDiscovery(ServiceMethodProviderContext<Service> context) =>
            context.AddUnaryMethod(Who, [], (_, _, call) => Task.FromResult(Describe(call.GetHttpContext())));
    }
}
