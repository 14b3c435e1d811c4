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
    private readonly ConcurrentDictionary<string, ResolverOptions> _options = new();
    private readonly ConcurrentDictionary<string, bool> _logged = new();

    public bool HasOwn(string? client) => _own.Contains(client);

    /// <summary>A client's options, which can be had without making its resolver and after the container is disposed.</summary>
    public ResolverOptions OptionsFor(string? client) => HasOwn(client) ? _options.GetOrAdd(client!, Combine) : shared.Value;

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

    /// <summary>
    /// Logs that a client does not connect through Hostwalk. Its new handlers, every two minutes, would say it again.
    /// </summary>
    public void LogOnce(string? client, string obstacle, bool isOwnTransport)
    {
        var isFirst = _logged.TryAdd(client ?? "", true);
        if (isFirst)
        {
            ResolverLog.LeftOut(services, isOwnTransport ? LogLevel.Information : LogLevel.Warning, client, obstacle);
        }
    }

    private ResolverOptions Combine(string client)
    {
        var options = shared.Value.Copy();
        foreach (var own in _own[client])
        {
            own.Configure(options);
        }

        return options;
    }
}
