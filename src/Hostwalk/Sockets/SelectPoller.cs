using Hostwalk.Threading;

namespace Hostwalk.Sockets;

/// <summary>The portable way: <c>Socket.Select</c>, with a socket on loopback that sends to itself for a bell.</summary>
internal sealed class SelectPoller(Socket bell) : IPoller
{
    /// <summary>Null if no socket can be made.</summary>
    public static SelectPoller? Create()
    {
        var bell = ExceptionGuard.Get(() => new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp));
        var isReady = bell is not null && ExceptionGuard.Run(Prepare, bell);
        if (!isReady)
        {
            bell?.Dispose();
        }

        return isReady ? new(bell!) : null;
    }

    public void Wake() => bell.Send([0], SocketFlags.None, out _);

    public void Wait(List<NonBlockingSocket> sockets, int milliseconds)
    {
        // An ICMP error or a failed connection shows in the third list alone.
        List<Socket> readable = [bell, .. sockets.Select(SocketOf)];
        List<Socket> writable = [.. sockets.Where(socket => socket.WantsToWrite).Select(SocketOf)];
        List<Socket> failed = [.. readable];
        Socket.Select(readable, writable.Count > 0 ? writable : null, failed, 1000 * milliseconds);
        if (readable.Contains(bell))
        {
            bell.Receive(stackalloc byte[1], SocketFlags.None, out _);
        }

        HashSet<Socket> ready = [.. readable, .. writable, .. failed];
        sockets.RemoveAll(socket => !ready.Contains(SocketOf(socket)));
    }

    public void Dispose() => bell.Dispose();

    private static void Prepare(Socket bell)
    {
        bell.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        bell.Connect(bell.LocalEndPoint!);
        bell.Blocking = false;
    }

    private static Socket SocketOf(NonBlockingSocket socket) => ((ManagedSocket)socket).Socket;
}
