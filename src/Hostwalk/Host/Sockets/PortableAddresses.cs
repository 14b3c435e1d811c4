using System.Net.NetworkInformation;

namespace Hostwalk.Host;

/// <summary>.NET's account of the host's addresses, for systems other than Linux.</summary>
internal sealed class PortableAddresses : INetworkWatch
{
    private bool _isSubscribed;
    private bool _hasNews;

    /// <summary>Null if they cannot be listed now.</summary>
    public static LocalAddress[]? List() =>
        ExceptionGuard.Get<LocalAddress[]>(() =>
            [
                .. from link in NetworkInterface.GetAllNetworkInterfaces()
                where link.OperationalStatus != OperationalStatus.Down
                from unicast in link.GetIPProperties().UnicastAddresses
                let isTunnel = link.NetworkInterfaceType == NetworkInterfaceType.Tunnel
                select new LocalAddress(unicast.Address, unicast.PrefixLength, IsTunnel: isTunnel),
            ]
        );

    // Subscribing may start a thread, which a command that ends within a second should not pay for.
    public NetworkChanges ConsumeChanges()
    {
        _isSubscribed = _isSubscribed || ExceptionGuard.Run(() => NetworkChange.NetworkAddressChanged += OnChange);
        var hasChanged = Interlocked.Exchange(ref _hasNews, false);
        return hasChanged ? NetworkChanges.Addresses : NetworkChanges.None;
    }

    public void Dispose()
    {
        if (_isSubscribed)
        {
            NetworkChange.NetworkAddressChanged -= OnChange;
        }
    }

    private void OnChange(object? sender, EventArgs change) => _hasNews = true;
}
