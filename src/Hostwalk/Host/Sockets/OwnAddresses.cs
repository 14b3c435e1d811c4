using System.Diagnostics;
using Hostwalk.Protocol;

namespace Hostwalk.Host;

/// <summary>An address of this host, with what address sorting wants to know about it.</summary>
internal sealed record LocalAddress(IPAddress Address, int PrefixLength, bool IsDeprecated = false, bool IsTunnel = false)
{
    /// <summary>Whether its interface is up.</summary>
    public bool IsUp { get; init; } = true;
}

[Flags]
internal enum NetworkChanges
{
    None = 0,
    Addresses = 1 << 0,
    Routes = 1 << 1,
}

/// <summary>Says what may have changed about the host's network since it was last asked.</summary>
internal interface INetworkWatch : IDisposable
{
    NetworkChanges ConsumeChanges();
}

/// <summary>The host's addresses at one moment. Asking costs the same however many there are.</summary>
internal sealed class AddressList
{
    private readonly Dictionary<IPAddress, LocalAddress> _byAddress = [];

    public AddressList(LocalAddress[] all)
    {
        All = all;
        foreach (var local in all)
        {
            _byAddress.TryAdd(local.Address.Unzoned(), local);
            HasIPv6 |= local.Address.AddressFamily == AddressFamily.InterNetworkV6 && !IPAddress.IsLoopback(local.Address);
        }
    }

    public LocalAddress[] All { get; }

    /// <summary>Whether there is an IPv6 address beyond loopback.</summary>
    public bool HasIPv6 { get; }

    public LocalAddress? Find(IPAddress address) => _byAddress.GetValueOrDefault(address.Unzoned());

    // Each container on a node brings a link-local address and takes it away, which changes no answer.
    public bool HasSameRoutableAs(AddressList other) => HasIPv6 == other.HasIPv6 && Routable().SetEquals(other.Routable());

    private HashSet<LocalAddress> Routable() => [.. All.Where(local => !local.Address.IsIPv6LinkLocal)];
}

/// <summary>The host's addresses. They are listed on first use, and again only when the system reports a change.</summary>
/// <remarks>Any thread may call it. Its lock guards the watch and the listing; reading a known list takes none.</remarks>
internal sealed class OwnAddresses(Network network) : IDisposable
{
    private readonly Lock _lock = new();
    private INetworkWatch? _watch = network.WatchChanges();
    private volatile AddressList? _current;
    private bool _isOutdated;
    private bool _isDisposed;

    public Network Network => network;

    public AddressList Current => _current ?? ListFirst();

    /// <summary>A source address's details. Loopback needs no listing.</summary>
    public LocalAddress? Describe(IPAddress source) => IPAddress.IsLoopback(source) ? null : Current.Find(source);

    /// <summary>Lists the addresses again if they have changed, and says which changes may bear on answers.</summary>
    public NetworkChanges Refresh()
    {
        lock (_lock)
        {
            var changes = _isDisposed ? NetworkChanges.None : ConsumeChanges();
            var otherwise = changes == NetworkChanges.None ? NetworkChanges.None : NetworkChanges.Routes;
            _isOutdated |= (changes & NetworkChanges.Addresses) != 0;
            if (!_isOutdated || network.LocalAddresses() is not { } listed)
            {
                return otherwise;
            }

            var before = _current;
            _current = new(listed);
            _isOutdated = false;
            return before?.HasSameRoutableAs(_current) == true ? otherwise : NetworkChanges.Addresses;
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _isDisposed = true;
            _watch?.Dispose();
        }
    }

    // A watch that could be had only later may have missed anything. Without one, the routes are taken to change all the time.
    private NetworkChanges ConsumeChanges()
    {
        Debug.Assert(_lock.IsHeldByCurrentThread);
        if (_watch is not null)
        {
            return _watch.ConsumeChanges();
        }

        _watch = network.WatchChanges();
        return _watch is null ? NetworkChanges.Routes : NetworkChanges.Addresses;
    }

    private AddressList ListFirst()
    {
        lock (_lock)
        {
            if (_current is null)
            {
                var listed = network.LocalAddresses();
                _isOutdated |= listed is null;
                _current = new(listed ?? []);
            }

            return _current;
        }
    }
}
