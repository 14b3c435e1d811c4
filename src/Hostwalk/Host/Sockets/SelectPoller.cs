namespace Hostwalk.Host;

/// <summary>The portable way: <c>Socket.Select</c>, with a socket on loopback that sends to itself to wake the thread.</summary>
internal sealed class SelectPoller(Socket wakeSocket) : IPoller
{
    /// <summary>Null if no socket can be made.</summary>
    public static SelectPoller? Create()
    {
        var wakeSocket = ExceptionGuard.Get(() => new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp));
        var isReady = wakeSocket is not null && ExceptionGuard.Run(Prepare, wakeSocket);
        if (!isReady)
        {
            wakeSocket?.Dispose();
        }

        return isReady ? new(wakeSocket!) : null;
    }

    public void Wake() => wakeSocket.Send([0], SocketFlags.None, out _);

    public void Wait(List<NonBlockingSocket> sockets, int milliseconds)
    {
        // An ICMP error or a failed connection shows in the third list alone.
        List<Socket> readable = [wakeSocket, .. sockets.Select(SocketOf)];
        List<Socket> writable = [.. sockets.Where(socket => socket.WantsToWrite).Select(SocketOf)];
        List<Socket> failed = [.. readable];
        Socket.Select(readable, writable.Count > 0 ? writable : null, failed, 1000 * milliseconds);
        if (readable.Contains(wakeSocket))
        {
            wakeSocket.Receive(stackalloc byte[1], SocketFlags.None, out _);
        }

        HashSet<Socket> ready = [.. readable, .. writable, .. failed];
        sockets.RemoveAll(socket => !ready.Contains(SocketOf(socket)));
    }

    public void Dispose() => wakeSocket.Dispose();

    private static void Prepare(Socket wakeSocket)
    {
        wakeSocket.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        wakeSocket.Connect(wakeSocket.LocalEndPoint!);
        wakeSocket.Blocking = false;
    }

    private static Socket SocketOf(NonBlockingSocket socket) => ((ManagedSocket)socket).Socket;
}
