using Grpc.Core;
using Grpc.Net.Client;
using Grpc.Net.Client.Configuration;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;

namespace Hostwalk.SystemTests.Adapters;

/// <summary>A channel that keeps its own way is given an address, so that the system's resolver is never asked.</summary>
public sealed class GrpcClientTests : IAsyncLifetime
{
    private readonly TestHost _host = new TestHost().With("api.example", "127.0.0.1");
    private readonly ServiceCollection _services = [];
    private WebApplication _server;

    private int Port => new Uri(_server.Urls.Single()).Port;

    public async ValueTask InitializeAsync()
    {
        _services.Configure<ResolverOptions>(_host.Adjust).AddHostwalk();
        _services.ConfigureHttpClientDefaults(client => client.UseSocketsHttpHandler((handler, _) => handler.UseProxy = false));
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel =>
            kestrel.Listen(IPAddress.Loopback, 0, port => port.Protocols = HttpProtocols.Http2)
        );
        _server = builder.Build();
        _server.Run(async context =>
        {
            context.Response.ContentType = "application/grpc";
            context.Response.AppendTrailer("grpc-status", "0");
            await context.Request.Body.CopyToAsync(context.Response.Body);
        });
        await _server.StartAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await _server.DisposeAsync();
        _host.Dispose();
    }

    [Theory]
    [InlineData("dns:///127.0.0.1", false)]
    [InlineData("dns:///127.0.0.1", true)]
    [InlineData("http://127.0.0.1", true)]
    public async Task A_client_that_balances_works(string address, bool hasPolicy)
    {
        _services
            .AddGrpcClient<Client>(options => options.Address = new($"{address}:{Port}"))
            .ConfigureChannel(channel =>
            {
                channel.Credentials = ChannelCredentials.Insecure;
                channel.ServiceConfig = hasPolicy ? new() { LoadBalancingConfigs = { new RoundRobinConfig() } } : null;
            });
        await using var provider = _services.BuildServiceProvider();
        Assert.Equal("hello", await provider.GetRequiredService<Client>().EchoAsync("hello"));
    }

    [Fact]
    public Task A_plain_client_resolves_through_Hostwalk() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            _services.AddGrpcClient<Client>(options => options.Address = new($"http://api.example:{Port}"));
            await using var provider = _services.BuildServiceProvider();
            Assert.Equal("hello", await provider.GetRequiredService<Client>().EchoAsync("hello"));
            Assert.Equal(["api.example"], _host.Servers.Asked);
        });

    [Fact]
    public Task A_call_that_waits_for_its_server_outlasts_a_refusal() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            _host.With("api.example", "127.0.0.4");
            _services.Configure<ResolverOptions>(options => options.CacheSize = 0);
            _services.AddGrpcClient<Client>(options => options.Address = new($"http://api.example:{Port}"));
            await using var provider = _services.BuildServiceProvider();
            var client = provider.GetRequiredService<Client>();
            await Assert.ThrowsAsync<RpcException>(() => client.EchoAsync("hello"));

            var queries = _host.Queries;
            var waiting = client.EchoAsync("hello", new CallOptions().WithWaitForReady());
            await UntilAsync(() => waiting.IsCompleted || _host.Queries > queries + 2);
            _host.With("api.example", "127.0.0.1");
            Assert.Equal("hello", await waiting);
        });

    [Fact]
    public async Task A_client_with_a_policy_gets_no_channel_that_makes_its_own_connections()
    {
        _services
            .AddGrpcClient<Client>(options => options.Address = new($"dns:///127.0.0.1:{Port}"))
            .ConfigureChannel(channel => channel.Credentials = ChannelCredentials.Insecure)
            .AddHostwalk(options => options.AllowAddress = AddressPolicy.PublicOnly);
        await using var provider = _services.BuildServiceProvider();
        Assert.Contains("AllowAddress", Assert.Throws<InvalidOperationException>(provider.GetRequiredService<Client>).Message);
    }

    [Fact]
    public async Task A_channel_made_by_hand_on_a_handler_of_the_factory_works()
    {
        await using var provider = _services.BuildServiceProvider();
        var handler = provider.GetRequiredService<IHttpMessageHandlerFactory>().CreateHandler("any");
        using var channel = GrpcChannel.ForAddress($"http://127.0.0.1:{Port}", new() { HttpHandler = handler });
        await channel.ConnectAsync();
        Assert.Equal("hello", await new Client(channel.CreateCallInvoker()).EchoAsync("hello"));
    }

    public sealed class Client(CallInvoker invoker)
    {
        private static readonly Marshaller<string> Text = Marshallers.StringMarshaller;
        private static readonly Method<string, string> Echo = new(MethodType.Unary, "Test", "Echo", Text, Text);

        public Task<string> EchoAsync(string text, CallOptions options = default) =>
            invoker.AsyncUnaryCall(Echo, null, options, text).ResponseAsync.WaitAsync(Patience);
    }
}
