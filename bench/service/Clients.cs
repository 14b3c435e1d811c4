using System.Net;
using Grpc.Core;
using Grpc.Net.Client;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Yarp.ReverseProxy.Configuration;

namespace Hostwalk.Bench;

/// <summary>Each way to call the benchmark's web server. A method for each keeps the others' assemblies unloaded.</summary>
internal static class Clients
{
    private const string Url = "http://web.bench.test:8080/";

    public static Task<Func<Task<string>>> StartAsync(string kind, bool withHostwalk) =>
        kind switch
        {
            "discovery" => StartHttpAsync(services => AddDiscovery(services, withHostwalk)),
            "yarp" => StartProxyAsync(withHostwalk),
            "grpc" => Task.FromResult(StartGrpc(withHostwalk)),
            "http" => StartHttpAsync(withHostwalk ? services => services.AddHostwalk() : _ => { }),
            _ => Task.FromResult(StartDownloads(new(kind[..3]), path: kind[3..], withHostwalk)),
        };

    private static Func<Task<string>> StartDownloads(Version version, string path, bool withHostwalk)
    {
        var http = new HttpClient(withHostwalk ? HostResolver.Shared.CreateHttpHandler() : new SocketsHttpHandler())
        {
            DefaultRequestVersion = version,
            DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
        var url = new Uri($"http://web.bench.test:{(version.Major == 2 ? 8081 : 8080)}{path}");
        return async () =>
        {
            await using var body = await http.GetStreamAsync(url);
            await body.CopyToAsync(Stream.Null);
            return "ok";
        };
    }

    private static async Task<Func<Task<string>>> StartHttpAsync(Action<IServiceCollection> add)
    {
        var builder = Microsoft.Extensions.Hosting.Host.CreateApplicationBuilder();
        builder.Logging.ClearProviders();
        add(builder.Services.AddHttpClient());
        var host = builder.Build();
        await host.StartAsync();
        var http = new Lazy<HttpClient>(() => host.Services.GetRequiredService<IHttpClientFactory>().CreateClient());
        return () => http.Value.GetStringAsync(Url);
    }

    private static void AddDiscovery(IServiceCollection services, bool withHostwalk)
    {
        if (withHostwalk)
        {
            services.AddHostwalkServiceEndpointProvider();
        }

        services.AddServiceDiscovery().ConfigureHttpClientDefaults(client => client.AddServiceDiscovery());
    }

    private static async Task<Func<Task<string>>> StartProxyAsync(bool withHostwalk)
    {
        var port = withHostwalk ? 9000 : 9001;
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, port));
        var destinations = new Dictionary<string, DestinationConfig> { ["web"] = new() { Address = Url } };
        var proxy = builder
            .Services.AddRouting()
            .AddReverseProxy()
            .LoadFromMemory(
                [
                    new()
                    {
                        RouteId = "all",
                        ClusterId = "web",
                        Match = new() { Path = "/" },
                    },
                ],
                [new() { ClusterId = "web", Destinations = destinations }]
            );
        if (withHostwalk)
        {
            proxy.AddHostwalk();
        }

        var app = builder.Build();
        app.MapReverseProxy();
        await app.StartAsync();
        var http = new HttpClient();
        var url = new Uri($"http://127.0.0.1:{port}/");
        return () => http.GetStringAsync(url);
    }

    private static Func<Task<string>> StartGrpc(bool withHostwalk)
    {
        var services = withHostwalk ? new ServiceCollection().AddHostwalkGrpcResolver().BuildServiceProvider() : null;
        var options = new GrpcChannelOptions { Credentials = ChannelCredentials.Insecure, ServiceProvider = services };
        var invoker = GrpcChannel.ForAddress("dns:///web.bench.test:8081", options).CreateCallInvoker();
        var echo = new Method<string, string>(
            MethodType.Unary,
            "Bench",
            "Echo",
            Marshallers.StringMarshaller,
            Marshallers.StringMarshaller
        );
        return () => invoker.AsyncUnaryCall(echo, null, default, "ok").ResponseAsync;
    }
}
