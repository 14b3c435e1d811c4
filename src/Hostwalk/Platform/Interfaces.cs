using System.Collections.Concurrent;
using Hostwalk.Names;

namespace Hostwalk.Platform;

/// <summary>
/// What the network looked like for a moment: its addresses, and the source for each destination. All is fetched on first use.
/// </summary>
internal sealed class Interfaces(Network network)
{
    private readonly ConcurrentDictionary<IPAddress, IPAddress?> _sources = new(concurrencyLevel: 1, capacity: 7);

    public LocalAddress[] Addresses => field ??= network.LocalAddresses();

    public IPAddress? SourceFor(IPAddress destination) =>
        _sources.GetOrAdd(destination.Unmapped(), static (key, network) => network.SourceFor(key), network);

    /// <summary>The local address's details. Loopback needs no listing of interfaces, which is slow.</summary>
    public LocalAddress? Describe(IPAddress source) => IPAddress.IsLoopback(source) ? null : Find(source.ToBits());

    public LocalAddress? Find(UInt128 address)
    {
        foreach (var local in Addresses)
        {
            if (local.Address.ToBits() == address)
            {
                return local;
            }
        }

        return null;
    }
}
