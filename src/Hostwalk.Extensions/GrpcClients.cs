using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using Microsoft.Extensions.Options;

namespace Hostwalk.Extensions;

/// <summary>Marks the gRPC resolver factory that gives a channel its addresses from Hostwalk.</summary>
internal interface IHostwalkGrpcResolverFactory;

/// <summary>
/// Sees the channel of one <c>AddGrpcClient</c> client just before it is made. That is the only moment for it: a channel takes
/// over a <see cref="SocketsHttpHandler"/> and connects by itself, and its options may replace the client's handlers altogether.
/// </summary>
/// <remarks>
/// Reflection spares every other program the gRPC packages. Each member is checked where it is used, and a client whose channel
/// cannot be seen counts as one that cannot be served.
/// </remarks>
internal sealed record GrpcClients(string? Client, ClientResolvers Resolvers, object FactoryOptions)
{
    private const DynamicallyAccessedMemberTypes Properties = DynamicallyAccessedMemberTypes.PublicProperties;

    private const string ClientOptions = "Grpc.Net.ClientFactory.GrpcClientFactoryOptions, Grpc.Net.ClientFactory";
    private const string ChannelOptions = "Grpc.Net.Client.GrpcChannelOptions, Grpc.Net.Client";
    private const string ServiceConfig = "Grpc.Net.Client.Configuration.ServiceConfig, Grpc.Net.Client";
    private const string BalancerHandler = "Grpc.Net.Client.Balancer.Internal.BalancerHttpHandler, Grpc.Net.Client";
    private const string ResolverFactories =
        "System.Collections.Generic.IEnumerable`1[[Grpc.Net.Client.Balancer.ResolverFactory, Grpc.Net.Client]]";
    private const string Monitor =
        $"Microsoft.Extensions.Options.IOptionsMonitor`1[[{ClientOptions}]], Microsoft.Extensions.Options";

    private Uri? Address => (Uri?)Property(Type.GetType(ClientOptions), "Address").GetValue(FactoryOptions);

    /// <summary>Call while the client's handlers are built, which is before its channel's options are.</summary>
    /// <exception cref="InvalidOperationException">The channel cannot be seen, and an option changes answers.</exception>
    public static void Watch(AdoptingHandler handler, ClientResolvers resolvers, IServiceProvider services)
    {
        if (Type.GetType(Monitor) is not { } monitor || services.GetService(monitor) is not IOptionsMonitor<object> options)
        {
            return;
        }

        var self = new GrpcClients(handler.Client, resolvers, options.Get(handler.Client));
        RunOrLeave(handler, () => self.AddAsLastAction(handler));
    }

    private static void RunOrLeave(AdoptingHandler handler, Action prepare)
    {
        try
        {
            prepare();
        }
        catch (Exception exception) when (exception is MissingMemberException or InvalidCastException)
        {
            handler.LeaveChannel($"this version of gRPC is not known to Hostwalk ({exception.Message}). Update Hostwalk");
        }
    }

    private static PropertyInfo Property([DynamicallyAccessedMembers(Properties)] Type? type, string name) =>
        type?.GetProperty(name) ?? throw new MissingMemberException($"it has no property {name}");

    // A channel honours WithWaitForReady only for connections of its own, and passes the wish on under a key that is private.
    private static string WaitForReadyKey() =>
        Type.GetType(BalancerHandler)?.GetField("WaitForReadyKey", BindingFlags.NonPublic | BindingFlags.Static)?.GetValue(null)
            as string
        ?? throw new MissingMemberException("it has no constant WaitForReadyKey");

    private static bool HasBalancers(object channel)
    {
        var config = Property(Type.GetType(ChannelOptions), "ServiceConfig").GetValue(channel);
        return config is not null
            && ((IEnumerable<object>)Property(Type.GetType(ServiceConfig), "LoadBalancingConfigs").GetValue(config)!).Any();
    }

    private static bool HasHostwalkResolver(object channel)
    {
        var services = (IServiceProvider?)Property(Type.GetType(ChannelOptions), "ServiceProvider").GetValue(channel);
        var factories = Type.GetType(ResolverFactories) is { } type ? services?.GetService(type) as IEnumerable : null;
        return factories?.OfType<IHostwalkGrpcResolverFactory>().Any() == true;
    }

    // A client gets new handlers every two minutes, and its options stay.
    private void AddAsLastAction(AdoptingHandler handler)
    {
        handler.IsOfGrpcClient = Address is not null;
        var actions = (IList)Property(Type.GetType(ClientOptions), "ChannelOptionsActions").GetValue(FactoryOptions)!;
        lock (actions)
        {
            if (!actions.OfType<Delegate>().Any(action => action.Target is GrpcClients))
            {
                actions.Add(new Action<object>(OnChannel));
            }
        }
    }

    private void OnChannel(object channel)
    {
        var handler = new AdoptingHandler(Client, Resolvers);
        RunOrLeave(handler, () => Prepare(channel, handler));
    }

    /// <param name="channel">The channel's options.</param>
    /// <param name="spare">A handler for a channel whose options have replaced those of the client.</param>
    private void Prepare(object channel, AdoptingHandler spare)
    {
        if (Property(Type.GetType(ChannelOptions), "HttpClient").GetValue(channel) is not null)
        {
            spare.LeaveChannel("its gRPC channel has an HttpClient, whose handler is hidden. Give it an HttpHandler instead");
            return;
        }

        var transport = Property(Type.GetType(ChannelOptions), "HttpHandler");
        var given = (HttpMessageHandler?)transport.GetValue(channel);
        var handler = given.Descendants().OfType<AdoptingHandler>().FirstOrDefault(each => each.Client == Client) ?? spare;
        if (handler == spare)
        {
            // The second is what a channel makes if it is given no handler.
            spare.InnerHandler = given ?? new SocketsHttpHandler { EnableMultipleHttp2Connections = true };
            transport.SetValue(channel, spare);
        }

        RunOrLeave(handler, () => Prepare(channel, handler, Address));
    }

    private static void Prepare(object channel, AdoptingHandler handler, Uri? address)
    {
        var scheme = address is { IsAbsoluteUri: true } ? address.Scheme : "";
        if (scheme is "http" or "https" && !HasBalancers(channel))
        {
            handler.PrepareForPlainChannel(WaitForReadyKey());
            return;
        }

        var usesSystemResolver = scheme switch
        {
            "dns" => !HasHostwalkResolver(channel),
            "http" or "https" => address!.HostNameType is not (UriHostNameType.IPv4 or UriHostNameType.IPv6),
            _ => false,
        };
        const string Obstacle =
            "its gRPC channel balances by itself. Give it a dns:/// address, and call AddHostwalkGrpcResolver()";
        handler.PrepareForBalancingChannel(usesSystemResolver ? Obstacle : null);
    }
}
