using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using Hostwalk.Host;

namespace Hostwalk.Testing;

/// <summary>The network that recorded cases describe. Whatever server is named, the way to it stays on loopback.</summary>
internal sealed class FakeNetwork(int port, IDictionary<string, string> faults) : Network
{
    public const int Eth0 = 3;

    private static readonly IPAddress Closed = IPAddress.Parse("127.0.0.99");
    private static readonly IPAddress StandInForIPv6 = IPAddress.Parse("127.0.0.6");
    private static readonly LocalAddress IPv4 = new(IPAddress.Parse("192.0.2.1"), 24);
    private static readonly LocalAddress IPv6 = new(IPAddress.Parse("2001:db8::1"), 64);

    public static IPAddress[] Listening { get; } = [.. Case.Addresses[..^1], StandInForIPv6, IPAddress.Parse("127.0.0.10")];

    /// <summary>dual, ipv4 or ipv6.</summary>
    public string Kind { get; set; } = "dual";

    /// <summary>Every socket that was made, to see that each gets closed.</summary>
    public ConcurrentQueue<SafeHandle> Sockets { get; } = new();

    /// <summary>Thrown whenever addresses are sorted.</summary>
    public Exception SourceFault { get; set; }

    public int OpenSockets => Sockets.Count(socket => !socket.IsClosed);

    public override IPEndPoint WayTo(IPEndPoint server) => Lead(base.WayTo(server));

    // The real system's resolver must not be asked, so it knows no name here.
    public override Task<Socket> ConnectBySystemAsync(DnsEndPoint target, CancellationToken cancellation) =>
        IPAddress.TryParse(target.Host, out _)
            ? base.ConnectBySystemAsync(target, cancellation)
            : throw new SocketException((int)SocketError.HostNotFound, "The system's resolver was asked.");

    /// <summary>Whether nothing listens at a server's address.</summary>
    public bool IsClosed(IPAddress server) => Lead(new(server, 0)).Address.Equals(Closed);

    private IPEndPoint Lead(IPEndPoint server) =>
        new(
            faults.TryGetValue($"{server.Address}", out var fault) && fault == "closed" ? Closed
                : Listening.Contains(server.Address) ? server.Address
                : server.Address.Equals(IPAddress.IPv6Loopback) ? StandInForIPv6
                : Closed,
            port
        );

    public override uint InterfaceIndex(string name) =>
        name switch
        {
            "lo" => 1,
            "eth0" => Eth0,
            _ => 0,
        };

    public override string InterfaceName(uint index) => index == Eth0 ? "eth0" : null;

    public override bool HasInterface(string zone) => zone is "1" or "3" || InterfaceIndex(zone) != 0;

    public override LocalAddress[] LocalAddresses() =>
        [
            new(IPAddress.Loopback, 8),
            new(IPAddress.IPv6Loopback, 128),
            .. Kind switch
            {
                "ipv4" => [IPv4],
                "ipv6" => [IPv6],
                _ => new[] { IPv4, IPv6 },
            },
        ];

    public override INetworkWatch WatchChanges() => new QuietWatch();

    public override IPAddress SourceFor(IPAddress destination)
    {
        if (SourceFault is { } fault)
        {
            throw fault;
        }

        var isLocal =
            IPAddress.IsLoopback(destination) || destination.Equals(IPAddress.Any) || destination.Equals(IPAddress.IPv6Any);
        return destination is { IsIPv6LinkLocal: true, ScopeId: 0 }
            ? null
            : LocalAddresses()
                .Select(local => local.Address)
                .FirstOrDefault(source =>
                    source.AddressFamily == destination.AddressFamily && IPAddress.IsLoopback(source) == isLocal
                );
    }

    private sealed class QuietWatch : INetworkWatch
    {
        public NetworkChanges ConsumeChanges() => NetworkChanges.None;

        public void Dispose() { }
    }

    protected override T Run<T>(Func<T> work)
    {
        var result = work();
        if (((result as Socket)?.SafeHandle ?? result as SafeHandle) is { } socket)
        {
            Sockets.Enqueue(socket);
        }

        return result;
    }
}
