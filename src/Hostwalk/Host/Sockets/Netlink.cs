using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Host;

/// <summary>
/// Linux's own account of the host's addresses (rtnetlink(7)). .NET's reads several files for each interface, does not tell a
/// deprecated address, and reports no change of an IPv6 one.
/// </summary>
internal sealed unsafe class Netlink : INetworkWatch
{
    private const int Family = 16;
    private const int RawClosedOnExec = 3 | 0x8_0000;
    private const int DoNotWait = 0x40;
    private const int Interrupted = 4;
    private const int Overrun = 105;

    // The addresses, routes and routing rules of both families, and the links, whose IPv4 routes go with them unannounced.
    private const uint Groups = 0x1 | 0x10 | 0x40 | 0x80 | 0x100 | 0x400 | 0x4_0000;

    private const int HeaderBytes = 16;
    private const ushort Error = 2;
    private const ushort Done = 3;
    private const ushort GetLinks = 18;
    private const ushort NewAddress = 20;
    private const ushort DeletedAddress = 21;
    private const ushort GetAddresses = 22;
    private const ushort RequestAll = 0x301;

    private const int AddressHeaderBytes = 8;
    private const ushort PeerAttribute = 1;
    private const ushort LocalAttribute = 2;
    private const byte DeprecatedFlag = 0x20;
    private const uint UpFlag = 1;

    private readonly SafeFileHandle _socket;

    private Netlink(int descriptor) => _socket = new(descriptor, ownsHandle: true);

    private delegate void Reader(ReadOnlySpan<byte> payload);

    /// <summary>A watch on addresses and routes; null if a sandbox forbids it or no descriptor is left.</summary>
    public static Netlink? Watch()
    {
        var netlink = Open();
        var address = new SocketAddress { Family = Family, Groups = Groups };
        if (netlink is null || Libc.Bind(netlink._socket, &address, sizeof(SocketAddress)) == 0)
        {
            return netlink;
        }

        netlink.Dispose();
        return null;
    }

    /// <summary>Null if they cannot be listed now.</summary>
    public static LocalAddress[]? ListAddresses()
    {
        using var netlink = Open();
        var links = new Dictionary<int, Interface>();
        var addresses = new List<LocalAddress>();
        void ReadLink(ReadOnlySpan<byte> link)
        {
            var isTunnel = MemoryMarshal.Read<ushort>(link[2..]) is 768 or 769 or 776; // IP in IP, IPv6 in IPv6, and SIT
            links[MemoryMarshal.Read<int>(link[4..])] = new Interface(
                (MemoryMarshal.Read<uint>(link[8..]) & UpFlag) != 0,
                isTunnel
            );
        }

        void ReadAddress(ReadOnlySpan<byte> entry)
        {
            links.TryGetValue(MemoryMarshal.Read<int>(entry[4..]), out var link);
            if (AddressIn(entry) is { } address)
            {
                addresses.Add(
                    new(address, entry[1], (entry[2] & DeprecatedFlag) != 0, link?.IsTunnel == true) { IsUp = link?.IsUp == true }
                );
            }
        }

        if (netlink?.Dump(GetLinks, ReadLink) != true)
        {
            return null;
        }

        return netlink.Dump(GetAddresses, ReadAddress) ? [.. addresses] : null;
    }

    public NetworkChanges ConsumeChanges()
    {
        var changes = NetworkChanges.None;
        var header = stackalloc ushort[HeaderBytes / sizeof(ushort)];
        while (!_socket.IsClosed)
        {
            var length = Libc.Receive(_socket, header, HeaderBytes, DoNotWait);
            if (length <= 0 && Marshal.GetLastPInvokeError() != Overrun)
            {
                break;
            }

            var isAboutAddress = length <= 0 || header[2] is NewAddress or DeletedAddress;
            changes |= isAboutAddress ? NetworkChanges.Addresses : NetworkChanges.Routes;
        }

        return changes;
    }

    public void Dispose() => _socket.Dispose();

    private static Netlink? Open() => Libc.Socket(Family, RawClosedOnExec, 0) is >= 0 and var descriptor ? new(descriptor) : null;

    private static int Aligned(int length, int left) => Math.Min((length + 3) & ~3, left);

    // On a point-to-point link the first attribute is the peer's address, and the second our own.
    private static IPAddress? AddressIn(ReadOnlySpan<byte> entry)
    {
        ReadOnlySpan<byte> bytes = [];
        var rest = entry[AddressHeaderBytes..];
        while (rest.Length >= 4 && MemoryMarshal.Read<ushort>(rest) is >= 4 and var length)
        {
            var kind = MemoryMarshal.Read<ushort>(rest[2..]);
            if (kind == LocalAttribute || (kind == PeerAttribute && bytes.IsEmpty))
            {
                bytes = rest[4..length];
            }

            rest = rest[Aligned(length, rest.Length)..];
        }

        if (bytes.Length is not (4 or 16))
        {
            return null;
        }

        var address = new IPAddress(bytes);
        return address.IsIPv6LinkLocal ? new(bytes, MemoryMarshal.Read<uint>(entry[4..])) : address;
    }

    private bool Dump(ushort kind, Reader read)
    {
        var request = new Request
        {
            Length = sizeof(Request),
            Kind = kind,
            Flags = RequestAll,
        };
        if (Libc.Send(_socket, &request, (nuint)sizeof(Request), 0) < 0)
        {
            return false;
        }

        var buffer = new byte[1 << 16];
        while (Receive(buffer) is > 0 and var filled)
        {
            for (var rest = buffer.AsSpan(0, filled); rest.Length >= HeaderBytes;)
            {
                var length = Math.Clamp(MemoryMarshal.Read<int>(rest), HeaderBytes, rest.Length);
                if (MemoryMarshal.Read<ushort>(rest[4..]) is (Done or Error) and var end)
                {
                    return end == Done;
                }

                read(rest[HeaderBytes..length]);
                rest = rest[Aligned(length, rest.Length)..];
            }
        }

        return false;
    }

    private int Receive(byte[] buffer)
    {
        fixed (byte* start = buffer)
        {
            nint filled;
            do
            {
                filled = Libc.Receive(_socket, start, (nuint)buffer.Length, 0);
            } while (filled < 0 && Marshal.GetLastPInvokeError() == Interrupted);

            return (int)filled;
        }
    }

    private sealed record Interface(bool IsUp, bool IsTunnel);

    /// <summary><c>struct sockaddr_nl</c>.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 12)]
    private struct SocketAddress
    {
        [FieldOffset(0)]
        public ushort Family;

        [FieldOffset(8)]
        public uint Groups;
    }

    /// <summary><c>struct nlmsghdr</c>, and a body of zeros that asks for every family.</summary>
    [StructLayout(LayoutKind.Sequential, Size = HeaderBytes + 16)]
    private struct Request
    {
        public int Length;
        public ushort Kind;
        public ushort Flags;
    }
}
