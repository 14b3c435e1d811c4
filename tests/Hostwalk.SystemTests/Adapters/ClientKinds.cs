using Grpc.Core;
using Grpc.Net.Client;
using Grpc.Net.Client.Balancer;
using Grpc.Net.Client.Configuration;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Refit;
using Yarp.ReverseProxy.Configuration;

namespace Hostwalk.SystemTests.Adapters;

/// <summary>One way to make a client and call api.example with it.</summary>
/// <param name="Name">For the message of a failure.</param>
/// <param name="Register">Adds the client. It gives null if the client can have no options of its own.</param>
/// <param name="CallAsync">Gives the address of the server that has answered.</param>
/// <param name="Refuses">Which options it cannot follow.</param>
internal sealed record ClientKind(
    string Name,
    Func<IServiceCollection, IHttpClientBuilder> Register,
    Func<WebApplication, Task<string>> CallAsync,
    Refuses Refuses = Refuses.Nothing
);

internal enum Refuses
{
    Nothing,
    APolicy,
    AllThatChangesAnswers,
}

public interface IRefitApi
{
    [Get("/")]
    Task<string> WhoAsync();
}

internal sealed class ClientKinds(int httpPort, int grpcPort)
{
    private static readonly Dictionary<string, Func<HttpMessageHandler>> Handlers = new()
    {
        ["its default handler"] = null,
        ["a SocketsHttpHandler"] = () => new SocketsHttpHandler(),
        ["an HttpClientHandler"] = () => new HttpClientHandler(),
        ["a derived handler"] = () => new CountingHandler(),
        ["a wrapped handler"] = () => new Wrapper(new HttpClientHandler()),
    };

    private Uri Url => new($"http://api.example:{httpPort}/");

    private Uri GrpcUrl => new($"http://api.example:{grpcPort}/");

    private Uri DnsUrl => new($"dns:///api.example:{grpcPort}");

    public IEnumerable<ClientKind> All =>
        [
            .. from kind in WithPrimaryHandler()
            from handler in Handlers
            select kind with
            {
                Name = $"{kind.Name} with {handler.Key}",
                Register = services => WithHandler(kind.Register(services), handler.Value),
            },
            .. Handlers.Select(handler =>
                Grpc($"gRPC whose channel has {handler.Key}", GrpcUrl, channel => channel.HttpHandler = handler.Value?.Invoke())
            ),
            Grpc("gRPC with an HttpClient", GrpcUrl, channel => (channel.HttpHandler, channel.HttpClient) = (null, new())) with
            {
                Refuses = Refuses.AllThatChangesAnswers,
            },
            Grpc("gRPC that balances by itself", DnsUrl, Balance) with
            {
                Refuses = Refuses.AllThatChangesAnswers,
            },
            Grpc("gRPC with a balancer and a plain address", GrpcUrl, Balance) with
            {
                Refuses = Refuses.AllThatChangesAnswers,
            },
            Balancing("gRPC that balances through Hostwalk", Balance),
            Balancing("the same with its own handler", Balance + (channel => channel.HttpHandler = new SocketsHttpHandler())),
            Balancing("the same after another factory", Balance, new DnsResolverFactory(Seconds(30))) with
            {
                Refuses = Refuses.AllThatChangesAnswers,
            },
            Yarp("YARP", proxy => proxy.AddHostwalk()),
            Yarp("YARP after ConfigureHttpClient", proxy => proxy.ConfigureHttpClient((_, _) => { }).AddHostwalk()),
            Yarp("YARP before ConfigureHttpClient", proxy => proxy.AddHostwalk().ConfigureHttpClient((_, _) => { })) with
            {
                Refuses = Refuses.AllThatChangesAnswers,
            },
        ];

    private static Action<GrpcChannelOptions> Balance =>
        channel =>
        {
            channel.Credentials = ChannelCredentials.Insecure;
            channel.ServiceConfig = new() { LoadBalancingConfigs = { new RoundRobinConfig() } };
        };

    private static IHttpClientBuilder WithHandler(IHttpClientBuilder client, Func<HttpMessageHandler> create) =>
        create is null ? client : client.ConfigurePrimaryHttpMessageHandler(create);

    private static T Get<T>(WebApplication app) => app.Services.GetRequiredService<T>();

    private static ClientKind Grpc(string name, Uri address, Action<GrpcChannelOptions> configure) =>
        new(
            name,
            services =>
                services.AddGrpcClient<AdapterTests.Client>(options => options.Address = address).ConfigureChannel(configure),
            app => Get<AdapterTests.Client>(app).WhoAsync()
        );

    private ClientKind[] WithPrimaryHandler() =>
        [
            new("a named client", services => services.AddHttpClient("named"), CallNamedAsync),
            new("a typed client", services => services.AddHttpClient<Typed>(), app => Get<Typed>(app).Http.GetStringAsync(Url)),
            new(
                "Refit",
                services => services.AddRefitGeneratedClient<IRefitApi>().ConfigureHttpClient(http => http.BaseAddress = Url),
                app => Get<IRefitApi>(app).WhoAsync()
            ),
            new(
                "service discovery",
                services => services.AddHostwalkServiceEndpointProvider().AddHttpClient("named").AddServiceDiscovery(),
                CallNamedAsync
            ),
            Grpc("gRPC", GrpcUrl, _ => { }),
            new("a channel made by hand", services => services.AddHttpClient("named"), CallByHandAsync),
        ];

    private Task<string> CallNamedAsync(WebApplication app) =>
        Get<IHttpClientFactory>(app).CreateClient("named").GetStringAsync(Url);

    private async Task<string> CallByHandAsync(WebApplication app)
    {
        var handler = Get<IHttpMessageHandlerFactory>(app).CreateHandler("named");
        using var channel = GrpcChannel.ForAddress(GrpcUrl, new() { HttpHandler = handler });
        return await new AdapterTests.Client(channel.CreateCallInvoker()).WhoAsync();
    }

    private ClientKind Balancing(string name, Action<GrpcChannelOptions> configure, ResolverFactory earlier = null)
    {
        var kind = Grpc(name, DnsUrl, configure);
        return kind with
        {
            Register = services =>
                kind.Register((earlier is null ? services : services.AddSingleton(earlier)).AddHostwalkGrpcResolver()),
            Refuses = Refuses.APolicy,
        };
    }

    private ClientKind Yarp(string name, Action<IReverseProxyBuilder> configure)
    {
        IHttpClientBuilder Register(IServiceCollection services)
        {
            var route = new RouteConfig
            {
                RouteId = "all",
                ClusterId = "api",
                Match = new() { Path = "/" },
            };
            var destinations = new Dictionary<string, DestinationConfig> { ["main"] = new() { Address = $"{Url}" } };
            var cluster = new ClusterConfig { ClusterId = "api", Destinations = destinations };
            configure(services.AddRouting().AddReverseProxy().LoadFromMemory([route], [cluster]));
            return null;
        }

        static async Task<string> CallAsync(WebApplication app)
        {
            var failure = "";
            app.MapReverseProxy(pipeline =>
                pipeline.Use(
                    async (context, next) =>
                    {
                        await next(context);
                        failure =
                            $"{Microsoft.AspNetCore.Http.HttpContextFeaturesExtensions.GetForwarderErrorFeature(context)?.Exception}";
                    }
                )
            );
            await app.StartAsync();
            using var http = new HttpClient();
            using var response = await http.GetAsync(app.Urls.Single());
            await app.StopAsync();
            return response.IsSuccessStatusCode ? await response.Content.ReadAsStringAsync() : throw new IOException(failure);
        }

        return new(name, Register, CallAsync);
    }

    internal sealed record Typed(HttpClient Http);

    private sealed class Wrapper(HttpMessageHandler inner) : DelegatingHandler(inner);
}
