using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Hostwalk.Extensions;

/// <summary>Options that one HTTP client has on top of the shared ones.</summary>
internal sealed record ClientOptions(string Client, Action<ResolverOptions> Configure);

/// <summary>
/// The resolver of each HTTP client: the shared one, or one of its own that outlives its handlers. Any thread may call it.
/// </summary>
internal sealed class ClientResolvers(
    IServiceProvider services,
    IEnumerable<ClientOptions> clients,
    IOptions<ResolverOptions> shared
)
{
    private readonly ILookup<string?, ClientOptions> _own = clients.ToLookup(each => (string?)each.Client);
    private readonly ConcurrentDictionary<string, bool> _warned = new();

    public bool ServesGrpc { get; } = services.GetService<GrpcResolverMarker>() is not null;

    public bool HasOwn(string? client) => _own.Contains(client);

    public ResolverOptions OptionsFor(string? client)
    {
        var options = shared.Value.Copy();
        options.Warnings = [];
        foreach (var own in _own[client])
        {
            own.Configure(options);
        }

        return options;
    }

    /// <exception cref="ObjectDisposedException">The container is disposed.</exception>
    public HostResolver For(string? client) =>
        HasOwn(client)
            ? services.GetRequiredKeyedService<HostResolver>(_own[client].First())
            : services.GetRequiredService<HostResolver>();

    /// <summary>Makes them all, so that a bad option or a missing file stops the start and not a request.</summary>
    public void CreateAll()
    {
        For(null);
        foreach (var client in _own)
        {
            For(client.Key);
        }
    }

    /// <summary>A client gets new handlers every two minutes, and each would find the same obstacle.</summary>
    public void WarnOnce(string? client, string obstacle)
    {
        var isFirst = _warned.TryAdd(client ?? "", true);
        if (isFirst)
        {
            ResolverLog.LeftOut(services.GetRequiredService<ILogger<HostResolver>>(), client, obstacle);
        }
    }
}
