using System.Globalization;
using Hostwalk.Protocol;

namespace Hostwalk.Host;

/// <summary>This process's network. Every socket is made here, so that another namespace or a test can stand in.</summary>
internal class Network : IDisposable
{
    private const int LongestInterfaceName = 16;

    /// <summary>Whether Linux's own calls are used, rather than .NET's sockets alone. Tests also run the other way.</summary>
    public bool IsNative { get; set; } = OperatingSystem.IsLinux();

    public virtual IEventLoop CreateLoop(Clock clock, LoopCallback onEvents) => new SocketLoop(this, clock, onEvents);

    /// <summary>Null if no descriptor is left.</summary>
    public IPoller? CreatePoller() => IsNative ? NativePoller.Create() : SelectPoller.Create();

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    public NonBlockingSocket Connect(IPEndPoint server, ProtocolType protocol, SocketLoop loop, ISocketHandler owner)
    {
        if (protocol != ProtocolType.Udp || !IsNative)
        {
            return ManagedSocket.Connect(this, server, protocol, loop, owner);
        }

        var error = SocketError.Success;
        var socket = Run(() => DatagramSocket.Connect(server.Address, server.Port, out error));
        return new NativeUdpSocket(socket ?? throw new SocketException((int)error), loop, owner);
    }

    /// <summary>
    /// Where to connect in order to reach a name server. The unspecified address means this host, as it does to Linux. Tests
    /// lead every server to one of their own.
    /// </summary>
    public virtual IPEndPoint WayTo(IPEndPoint server)
    {
        var loopback = server.AddressFamily == AddressFamily.InterNetwork ? IPAddress.Loopback : IPAddress.IPv6Loopback;
        return server.Address.IsUnspecified() ? new(loopback, server.Port) : server;
    }

    public Socket CreateSocket(AddressFamily family, ProtocolType protocol) =>
        Run(() => new Socket(family, protocol == ProtocolType.Udp ? SocketType.Dgram : SocketType.Stream, protocol));

    /// <summary>Opens a TCP connection as .NET does without Hostwalk, through the system's resolver.</summary>
    public virtual async Task<Socket> ConnectBySystemAsync(DnsEndPoint target, CancellationToken cancellation)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            await socket.ConnectAsync(target, cancellation).ConfigureAwait(false);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>Sends a datagram from an unconnected socket, and listens to every sender until one has given the reply.</summary>
    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    public virtual async Task AskUnconnectedAsync(
        IPEndPoint server,
        byte[] query,
        Func<byte[], IPEndPoint, bool> isReply,
        CancellationToken cancellation
    )
    {
        using var socket = CreateSocket(server.AddressFamily, ProtocolType.Udp);
        await socket.SendToAsync(query, server, cancellation).ConfigureAwait(false);
        var buffer = new byte[Limits.DatagramBytes];
        var hasReply = false;
        while (!hasReply)
        {
            var received = await socket.ReceiveFromAsync(buffer, server, cancellation).ConfigureAwait(false);
            hasReply = isReply(buffer[..received.ReceivedBytes], (IPEndPoint)received.RemoteEndPoint);
        }
    }

    /// <summary>
    /// The most sockets that one resolver may have open: a quarter of the process's descriptors, within bounds.
    /// </summary>
    public virtual int SocketLimit() => (int)Math.Clamp(Libc.DescriptorLimit() / 4, Limits.LeastSockets, Limits.Sockets);

    /// <summary>The index of an interface, or 0 if there is none of that name.</summary>
    public virtual uint InterfaceIndex(string name) =>
        Run(() =>
            OperatingSystem.IsLinux()
                ? Libc.InterfaceIndex(name)
                : (uint)(IPAddress.TryParse($"fe80::1%{name}", out var scoped) ? scoped.ScopeId : 0)
        );

    /// <summary>Whether a zone is the name or the index of an interface.</summary>
    public virtual bool HasInterface(string zone)
    {
        if (!uint.TryParse(zone, NumberStyles.None, CultureInfo.InvariantCulture, out var index))
        {
            return InterfaceIndex(zone) != 0;
        }

        return !OperatingSystem.IsLinux() || InterfaceName(index) is not null;
    }

    /// <summary>Null if there is no such interface, and off Linux.</summary>
    public virtual string? InterfaceName(uint index)
    {
        var name = new byte[LongestInterfaceName];
        var isKnown = OperatingSystem.IsLinux() && Run(() => Libc.InterfaceName(index, name)) != 0;
        return isKnown ? System.Text.Encoding.UTF8.GetString(name).TrimEnd('\0') : null;
    }

    /// <summary>
    /// The address that packets to the destination would come from, or null if no route leads there. Sends nothing.
    /// </summary>
    public virtual IPAddress? SourceFor(IPAddress destination)
    {
        if (!IsNative)
        {
            return PortableSourceFor(destination);
        }

        using var socket = Run(() => DatagramSocket.Connect(destination, Addresses.DnsPort, out _));
        return socket is null ? null : DatagramSocket.LocalAddress(socket);
    }

    /// <summary>Null if they cannot be listed now.</summary>
    public virtual LocalAddress[]? LocalAddresses() =>
        OperatingSystem.IsLinux() ? Run(Netlink.ListAddresses) : PortableAddresses.List();

    /// <summary>Null if they cannot be watched now.</summary>
    public virtual INetworkWatch? WatchChanges() => OperatingSystem.IsLinux() ? SharedNetlink.Watch() : new PortableAddresses();

    public virtual void Dispose() { }

    /// <summary>Runs work whose result depends on the calling thread's network namespace.</summary>
    protected virtual T Run<T>(Func<T> work) => work();

    private IPAddress? PortableSourceFor(IPAddress destination)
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
}
