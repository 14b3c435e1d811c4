using System.Collections.Concurrent;
using Hostwalk.Names;

namespace Hostwalk.Sockets;

/// <summary>What the network looks like for a moment: the source for each destination. All is fetched on first use.</summary>
internal sealed class Interfaces(OwnAddresses own)
{
    private readonly ConcurrentDictionary<IPAddress, IPAddress?> _sources = new(concurrencyLevel: 1, capacity: 7);

    public AddressList Addresses => own.Current;

    public IPAddress? SourceFor(IPAddress destination) =>
        _sources.GetOrAdd(destination.Unmapped(), static (key, network) => network.SourceFor(key), own.Network);

    /// <summary>The local address's details. Loopback needs no listing.</summary>
    public LocalAddress? Describe(IPAddress source) => IPAddress.IsLoopback(source) ? null : Addresses.Find(source);
}
