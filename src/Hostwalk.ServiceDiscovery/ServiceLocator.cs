using System.Collections.Concurrent;
using Hostwalk.Clients;
using Hostwalk.Protocol;
using Hostwalk.Resolving;
using Microsoft.Extensions.ServiceDiscovery;

namespace Hostwalk.ServiceDiscovery;

/// <summary>The SRV records that were found for an address.</summary>
/// <param name="Servers">Their servers.</param>
/// <param name="Scheme">
/// The scheme that they were found for; null if the address names its endpoint, and keeps its scheme.
/// </param>
internal sealed record Service(EndpointTracker Servers, string? Scheme);

/// <summary>
/// Finds the servers behind service discovery's addresses, through one resolver. It outlives a client's handlers, so that an
/// outage of DNS keeps the last servers, and forgets a name that has not been called for a minute. Any thread may call it.
/// </summary>
internal sealed class ServiceLocator(ResolverState state, ServiceDiscoveryOptions options)
{
    private const int SweepIntervalMilliseconds = 10_000;
    private const int UnusedMilliseconds = 60_000;

    private readonly ConcurrentDictionary<(string Host, string? Label), Entry> _entries = new();
    private long _nextSweep;

    /// <summary>
    /// Whether an address may stand for SRV records, as <c>http://_http.orders</c> and <c>https+http://orders</c> do.
    /// </summary>
    public static bool MayBeService(Uri address) =>
        address.Host.StartsWith('_') || (address.Scheme.Contains('+') && address.IsDefaultPort);

    /// <summary>The addresses of a host; null if DNS does not decide them.</summary>
    public EndpointTracker? OfHost(string host) => Get(host, label: null);

    /// <summary>The SRV records for a query that has no port; null if it has none that can be used.</summary>
    /// <param name="query">The address, as service discovery reads it.</param>
    /// <param name="onAsked">Is told of each tracker that the result rests on.</param>
    /// <param name="cancellation">Stops the wait.</param>
    public async ValueTask<Service?> FindAsync(
        ServiceEndpointQuery query,
        Action<EndpointTracker>? onAsked,
        CancellationToken cancellation
    )
    {
        var host = Idna.TryToAscii(query.ServiceName, out var ascii, out _) ? ascii : query.ServiceName;
        string[] labels = query.EndpointName is { } name ? [name] : [.. query.IncludedSchemes.Where(IsAllowed)];
        var services = Array.ConvertAll(OfHost(host) is null ? [] : labels, label => Get(host, label)!);
        var checks = Array.ConvertAll(services, service => service.PollForFirstAnswer());
        foreach (var (index, service) in services.Index())
        {
            await checks[index].WaitAsync(cancellation).ConfigureAwait(false);
            onAsked?.Invoke(service);
            if (service.Current.Endpoints is not [])
            {
                return new(service, query.EndpointName is null ? labels[index] : null);
            }

            // Whoever can drop a query must not be able to turn https into http.
            if (!service.Current.IsDenied)
            {
                return null;
            }
        }

        return null;
    }

    private bool IsAllowed(string scheme) =>
        options.AllowAllSchemes || options.AllowedSchemes.Contains(scheme, StringComparer.OrdinalIgnoreCase);

    private EndpointTracker? Get(string host, string? label)
    {
        var now = state.Context.Clock.CoarseMilliseconds;
        var entry = _entries.GetOrAdd((host, label), static (key, state) => new(TrackerFor(key.Host, key.Label, state)), state);
        entry.UsedAt = now;
        if (now >= _nextSweep)
        {
            _nextSweep = now + SweepIntervalMilliseconds;
            ForgetUnused(now);
        }

        return entry.Tracker;
    }

    private static EndpointTracker? TrackerFor(string host, string? label, ResolverState state) =>
        label is null ? EndpointTracker.OfHost(host, state) : EndpointTracker.OfService($"_{label}._tcp.{host}", state);

    private void ForgetUnused(long now)
    {
        foreach (var entry in _entries.Where(entry => entry.Value.UsedAt < now - UnusedMilliseconds))
        {
            _entries.TryRemove(entry);
        }
    }

    private sealed class Entry(EndpointTracker? tracker)
    {
        public EndpointTracker? Tracker => tracker;

        public long UsedAt { get; set; } = long.MaxValue;
    }
}
