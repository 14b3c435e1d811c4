using Grpc.Net.Client.Balancer;
using Hostwalk.Extensions;

namespace Hostwalk;

/// <summary>Takes the place of gRPC's own resolver for the scheme <c>dns</c>.</summary>
/// <param name="resolver">Watches the names, except those of a client that has options of its own.</param>
public sealed class HostwalkResolverFactory(HostResolver resolver) : ResolverFactory, IHostwalkGrpcResolverFactory
{
    /// <inheritdoc/>
    public override string Name => "dns";

    internal OtherFactories? Others { get; init; }

    /// <inheritdoc/>
    public override Resolver Create(global::Grpc.Net.Client.Balancer.ResolverOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        var client = options.ChannelOptions.HttpHandler.Descendants().OfType<AdoptingHandler>().FirstOrDefault();
        var own = client is { HasOwnOptions: true } ? client.Resolver : resolver;
        if (Others?.Choose(this, options.Address, own.State.OptionChangingAnswers) is { } earlier)
        {
            return earlier.Create(options);
        }

        // As in gRPC's own resolver, the path is the target, and a name server before it is not heeded.
        var path = options.Address.AbsolutePath.TrimStart('/');
        if (!Uri.TryCreate($"target://{Uri.UnescapeDataString(path)}", UriKind.Absolute, out var target) || target.Host == "")
        {
            throw new InvalidOperationException($"{options.Address} names no host. Write it as dns:///HOST:PORT.");
        }

        return new WatchingResolver(own, target, target.Port < 0 ? options.DefaultPort : target.Port);
    }
}
