using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Hostwalk.Protocol;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Host;

/// <summary>
/// A connected UDP socket of Linux's own. <see cref="Socket"/> takes as long to start as all the rest of a first look-up, and
/// makes several more system calls for each.
/// </summary>
internal static unsafe class DatagramSocket
{
    private const ushort Inet = 2;
    private const ushort Inet6 = 10;
    private const int DatagramsClosedOnExec = 2 | 0x8_0000;

    // struct sockaddr_in and sockaddr_in6 start with the family and the port.
    private const int IPv4Bytes = 16;
    private const int IPv6Bytes = 28;
    private const int IPv4At = 4;
    private const int IPv6At = 8;
    private const int ScopeAt = 24;

    /// <summary>Null if no socket can be made, or no route leads there.</summary>
    public static SafeFileHandle? Connect(IPAddress address, int port, out SocketError error)
    {
        var isIPv4 = address.AddressFamily == AddressFamily.InterNetwork;
        var peer = stackalloc byte[IPv6Bytes];
        var bytes = new Span<byte>(peer, IPv6Bytes);
        *(ushort*)peer = isIPv4 ? Inet : Inet6;
        *(uint*)(peer + ScopeAt) = (uint)address.Scope();
        BinaryPrimitives.WriteUInt16BigEndian(bytes[2..], (ushort)port);
        address.TryWriteBytes(bytes[(isIPv4 ? IPv4At : IPv6At)..], out _);

        var descriptor = Libc.Socket(isIPv4 ? Inet : Inet6, DatagramsClosedOnExec, 0);
        if (descriptor < 0)
        {
            error = LastError();
            return null;
        }

        var socket = new SafeFileHandle(descriptor, ownsHandle: true);
        error = Libc.Connect(descriptor, peer, isIPv4 ? IPv4Bytes : IPv6Bytes) == 0 ? SocketError.Success : LastError();

        // connect(2): for UDP, EAGAIN means that no local port is free.
        error = error == SocketError.WouldBlock ? SocketError.NoBufferSpaceAvailable : error;
        if (error == SocketError.Success)
        {
            return socket;
        }

        socket.Dispose();
        return null;
    }

    public static IPAddress? LocalAddress(SafeFileHandle socket)
    {
        var own = stackalloc byte[IPv6Bytes];
        var length = IPv6Bytes;
        if (Libc.GetSocketName((int)socket.DangerousGetHandle(), own, &length) != 0)
        {
            return null;
        }

        var bytes = new ReadOnlySpan<byte>(own, IPv6Bytes);
        return *(ushort*)own == Inet ? new(bytes.Slice(IPv4At, 4)) : new(bytes[IPv6At..ScopeAt], *(uint*)(own + ScopeAt));
    }

    public static SocketError LastError() =>
        Marshal.GetLastPInvokeError() switch
        {
            4 or 11 => SocketError.WouldBlock, // EINTR, EAGAIN
            12 or 105 => SocketError.NoBufferSpaceAvailable, // ENOMEM, ENOBUFS
            23 or 24 => SocketError.TooManyOpenSockets, // ENFILE, EMFILE
            _ => SocketError.HostUnreachable,
        };
}
