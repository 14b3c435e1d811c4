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

    private static readonly Action<object> ForPlainAddress = channel => PrepareHandler(channel, HasBalancers(channel));
    private static readonly Action<object> ForOtherAddress = channel => PrepareHandler(channel, isBalanced: true);

    /// <summary>Call while the client's handler is built, which is before its channel's options are.</summary>
    public static void Prepare(string? client, IServiceProvider services)
    {
        if (Type.GetType(ClientOptions) is not { } type || Type.GetType(Monitor) is not { } monitor)
        {
            return;
        }

        var options = (services.GetService(monitor) as IOptionsMonitor<object>)?.Get(client);
        var address = Read(type, options, "Address") as Uri;
        var action = address is { IsAbsoluteUri: true, Scheme: "http" or "https" } ? ForPlainAddress : ForOtherAddress;
        if (address is not null && Read(type, options, "ChannelOptionsActions") is IList actions && !actions.Contains(action))
        {
            actions.Add(action);
        }
    }

    private static bool HasBalancers(object channel)
    {
        var config = Read(Type.GetType(ChannelOptions), channel, "ServiceConfig");
        var balancers = Read(Type.GetType(ServiceConfig), config, "LoadBalancingConfigs") as IEnumerable<object>;
        return config is not null && balancers?.Any() != false;
    }

    private static void PrepareHandler(object channel, bool isBalanced)
    {
        var handler = Read(Type.GetType(ChannelOptions), channel, "HttpHandler");
        while (handler is DelegatingHandler outer and not AdoptingHandler)
        {
            handler = outer.InnerHandler;
        }

        (handler as AdoptingHandler)?.PrepareForChannel(isBalanced);
    }

    private static object? Read([DynamicallyAccessedMembers(Properties)] Type? type, object? instance, string property) =>
        instance is null ? null : type?.GetProperty(property)?.GetValue(instance);
}
