using System.Globalization;
using System.Net.NetworkInformation;
using Hostwalk.Names;

namespace Hostwalk.Platform;

/// <summary>An address of this host, with what address sorting wants to know about it.</summary>
internal sealed record LocalAddress(IPAddress Address, int PrefixLength, bool IsDeprecated = false, bool IsTunnel = false);

/// <summary>This process's network. Every socket is made here, so that another namespace or a test can stand in.</summary>
internal class Network : IDisposable
{
    private const int DeprecatedFlag = 0x20;

    /// <summary>Where to connect in order to reach a name server. Tests lead every server to one of their own.</summary>
    public virtual IPEndPoint WayTo(IPEndPoint server) => server;

    public Socket CreateSocket(AddressFamily family, ProtocolType protocol) =>
        Run(() => new Socket(family, protocol == ProtocolType.Udp ? SocketType.Dgram : SocketType.Stream, protocol));

    /// <summary>The index of an interface, or 0 if there is none of that name.</summary>
    public virtual uint InterfaceIndex(string name) =>
        Run(() =>
            OperatingSystem.IsLinux()
                ? Libc.InterfaceIndex(name)
                : (uint)(IPAddress.TryParse($"fe80::1%{name}", out var scoped) ? scoped.ScopeId : 0)
        );

    /// <summary>
    /// The address that packets to the destination would come from, or null if no route leads there. Sends nothing.
    /// </summary>
    public virtual IPAddress? SourceFor(IPAddress destination)
    {
        try
        {
            using var socket = CreateSocket(destination.AddressFamily, ProtocolType.Udp);
            socket.Connect(destination, Addresses.DnsPort);
            return (socket.LocalEndPoint as IPEndPoint)?.Address;
        }
        catch (SocketException)
        {
            return null;
        }
    }

    public virtual LocalAddress[] LocalAddresses() =>
        Run<LocalAddress[]>(() =>
        {
            try
            {
                var deprecated = DeprecatedAddresses();
                return
                [
                    .. from link in NetworkInterface.GetAllNetworkInterfaces()
                    where link.OperationalStatus != OperationalStatus.Down
                    from unicast in link.GetIPProperties().UnicastAddresses
                    let isTunnel = link.NetworkInterfaceType == NetworkInterfaceType.Tunnel
                    select new LocalAddress(
                        unicast.Address,
                        unicast.PrefixLength,
                        deprecated.Contains(unicast.Address.ToBits()),
                        isTunnel
                    ),
                ];
            }
            catch (Exception exception)
                when (exception is NetworkInformationException or IOException or UnauthorizedAccessException)
            {
                return [];
            }
        });

    public virtual void Dispose() { }

    /// <summary>Runs work whose result depends on the calling thread's network namespace.</summary>
    protected virtual T Run<T>(Func<T> work) => work();

    // .NET does not report this flag on Linux. Each line holds address, index, prefix length, scope and flags in hexadecimal.
    private static HashSet<UInt128> DeprecatedAddresses()
    {
        const string Table = "/proc/thread-self/net/if_inet6";
        return
        [
            .. from line in File.Exists(Table) ? File.ReadAllLines(Table) : []
            let fields = line.Split(' ', StringSplitOptions.RemoveEmptyEntries)
            where (Convert.ToInt32(fields[4], 16) & DeprecatedFlag) != 0
            select UInt128.Parse(fields[0], NumberStyles.HexNumber, CultureInfo.InvariantCulture),
        ];
    }
}
