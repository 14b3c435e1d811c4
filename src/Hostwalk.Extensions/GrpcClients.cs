using System.Collections;
using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.Options;

namespace Hostwalk.Extensions;

/// <summary>
/// A gRPC channel takes over a handler that has no <c>ConnectCallback</c>, and one that balances refuses a handler that has.
/// So the handler of an <c>AddGrpcClient</c> client is adopted just before its channel is made, unless that will balance.
/// Reflection spares every other program the gRPC packages; if it finds nothing, the channel keeps its own way.
/// </summary>
internal static class GrpcClients
{
    private const DynamicallyAccessedMemberTypes Properties = DynamicallyAccessedMemberTypes.PublicProperties;

    private const string ClientOptions = "Grpc.Net.ClientFactory.GrpcClientFactoryOptions, Grpc.Net.ClientFactory";
    private const string ChannelOptions = "Grpc.Net.Client.GrpcChannelOptions, Grpc.Net.Client";
    private const string ServiceConfig = "Grpc.Net.Client.Configuration.ServiceConfig, Grpc.Net.Client";
    private const string Monitor =
        $"Microsoft.Extensions.Options.IOptionsMonitor`1[[{ClientOptions}]], Microsoft.Extensions.Options";

    private static readonly Action<object> LastChannelAction = AdoptUnlessBalanced;

    /// <summary>Call while the client's handler is built, which is before its channel's options are.</summary>
    public static void Prepare(string? client, IServiceProvider services)
    {
        if (Type.GetType(ClientOptions) is not { } type || Type.GetType(Monitor) is not { } monitor)
        {
            return;
        }

        var options = (services.GetService(monitor) as IOptionsMonitor<object>)?.Get(client);
        var isPlain = Read(type, options, "Address") is Uri { IsAbsoluteUri: true, Scheme: "http" or "https" };
        if (isPlain && Read(type, options, "ChannelOptionsActions") is IList actions && !actions.Contains(LastChannelAction))
        {
            actions.Add(LastChannelAction);
        }
    }

    private static void AdoptUnlessBalanced(object channel)
    {
        var config = Read(Type.GetType(ChannelOptions), channel, "ServiceConfig");
        var balancers = Read(Type.GetType(ServiceConfig), config, "LoadBalancingConfigs") as IEnumerable<object>;
        if (config is not null && balancers?.Any() != false)
        {
            return;
        }

        var handler = Read(Type.GetType(ChannelOptions), channel, "HttpHandler");
        while (handler is DelegatingHandler outer and not AdoptingHandler)
        {
            handler = outer.InnerHandler;
        }

        (handler as AdoptingHandler)?.Adopt();
    }

    private static object? Read([DynamicallyAccessedMembers(Properties)] Type? type, object? instance, string property) =>
        instance is null ? null : type?.GetProperty(property)?.GetValue(instance);
}
