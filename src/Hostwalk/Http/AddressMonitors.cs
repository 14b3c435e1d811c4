using Hostwalk.Connecting;
using Hostwalk.Names;
using Hostwalk.State;

namespace Hostwalk.Http;

/// <summary>One <see cref="AddressMonitor"/> for each name and address with open connections. Any thread may call it.</summary>
internal sealed class AddressMonitors(ResolverState state)
{
    // Locking it guards the dictionary and each monitor's count of connections.
    private readonly Dictionary<(string Name, IPAddress Address), AddressMonitor> _monitors = [];

    /// <summary>Null for a host whose address needs no look-up. The caller disposes it with the connection.</summary>
    public AddressMonitor? Acquire(string host, IPAddress address)
    {
        var request = DotNetRules.RequestFor(host, AddressFamily.Unspecified, state.Lookups.Lookup);
        var isOwnName = DotNetRules.IsOwnName(request, state.Lookups.Lookup);
        if (isOwnName || IPAddress.TryParse(host, out _) || NameSyntax.IsAtOrUnder(request.Name, "localhost"))
        {
            return null;
        }

        lock (_monitors)
        {
            // A name may move back to an address that it has left.
            if (_monitors.GetValueOrDefault((request.Name, address)) is not { HasLeft: false } monitor)
            {
                monitor = new(request, address, state, Release);
                _monitors[(request.Name, address)] = monitor;
            }

            monitor.Connections++;
            return monitor;
        }
    }

    private void Release(AddressMonitor monitor)
    {
        lock (_monitors)
        {
            monitor.Connections--;
            if (monitor.Connections == 0 && _monitors.GetValueOrDefault(monitor.Key) == monitor)
            {
                _monitors.Remove(monitor.Key);
            }
        }
    }
}
