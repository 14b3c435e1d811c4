namespace Hostwalk.Platform;

/// <summary>The portable way: <c>Socket.Select</c>, with a socket on loopback that sends to itself for a bell.</summary>
internal sealed class SelectWaiter(Socket bell) : IWaiter
{
    /// <summary>Null if no socket can be made.</summary>
    public static SelectWaiter? Create()
    {
        var bell = Shield.Get(() => new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp));
        var isReady = bell is not null && Shield.Run(Prepare, bell);
        if (!isReady)
        {
            bell?.Dispose();
        }

        return isReady ? new(bell!) : null;
    }

    public void Ring() => bell.Send([0], SocketFlags.None, out _);

    public void Wait(List<Link> links, int milliseconds)
    {
        // An ICMP error or a failed connection shows in the third list alone.
        List<Socket> readable = [bell, .. links.Select(SocketOf)];
        List<Socket> writable = [.. links.Where(link => link.WantsToWrite).Select(SocketOf)];
        List<Socket> failed = [.. readable];
        Socket.Select(readable, writable.Count > 0 ? writable : null, failed, 1000 * milliseconds);
        if (readable.Contains(bell))
        {
            bell.Receive(stackalloc byte[1], SocketFlags.None, out _);
        }

        HashSet<Socket> ready = [.. readable, .. writable, .. failed];
        links.RemoveAll(link => !ready.Contains(SocketOf(link)));
    }

    public void Dispose() => bell.Dispose();

    private static void Prepare(Socket bell)
    {
        bell.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        bell.Connect(bell.LocalEndPoint!);
        bell.Blocking = false;
    }

    private static Socket SocketOf(Link link) => ((SocketLink)link).Socket;
}
