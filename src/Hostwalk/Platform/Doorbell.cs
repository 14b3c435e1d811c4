namespace Hostwalk.Platform;

/// <summary>A socket that any thread can make readable, to end another's wait for sockets.</summary>
internal sealed class Doorbell(Socket bell, Socket button) : IDisposable
{
    private const int UnixFamily = 1;
    private const int DatagramsClosedOnExec = 2 | 0x8_0000;

    public Socket Socket => bell;

    public bool IsDisposed { get; private set; }

    /// <exception cref="SocketException">No socket can be made.</exception>
    public static Doorbell Create() => OperatingSystem.IsLinux() ? FromPair() : OnLoopback();

    public void Ring() => button.Send([0], SocketFlags.None, out _);

    public void Silence() => bell.Receive(stackalloc byte[1], SocketFlags.None, out _);

    public void Dispose()
    {
        IsDisposed = true;
        bell.Dispose();
        button.Dispose();
    }

    // Loopback may be down in a network namespace, or filtered.
    private static unsafe Doorbell FromPair()
    {
        var ends = stackalloc int[2];
        if (Libc.SocketPair(UnixFamily, DatagramsClosedOnExec, 0, ends) != 0)
        {
            return OnLoopback();
        }

        return new(Adopt(ends[0]), Adopt(ends[1]));
    }

    private static Socket Adopt(int descriptor) => new(new SafeSocketHandle(descriptor, ownsHandle: true)) { Blocking = false };

    private static Doorbell OnLoopback()
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp);
        try
        {
            socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));
            socket.Connect(socket.LocalEndPoint!);
            socket.Blocking = false;
            return new(socket, socket);
        }
        catch (SocketException)
        {
            socket.Dispose();
            throw;
        }
    }
}
