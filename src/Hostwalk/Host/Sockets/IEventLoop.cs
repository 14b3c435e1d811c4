namespace Hostwalk.Host;

/// <summary>Waits for sockets and for time on a driver's behalf. A simulated one stands in for it in tests.</summary>
internal interface IEventLoop : IDisposable
{
    /// <summary>Whether a wake-up that is asked for comes so soon that sends may wait for it, to share a system call.</summary>
    bool IsPrompt { get; }

    /// <summary>How many descriptors its sockets hold.</summary>
    int SocketCount { get; }

    /// <summary>Opens a socket that never blocks, and starts to connect it.</summary>
    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    INonBlockingSocket Open(IPEndPoint server, ProtocolType protocol, ISocketHandler owner);

    /// <summary>Asks for a callback at this moment at the latest. Each callback cancels all that was asked before it.</summary>
    void WakeBy(TimeSpan moment);
}

/// <summary>Called after each wait, with the handlers of the sockets that have something to read or room to write.</summary>
internal delegate void LoopCallback(ReadOnlySpan<ISocketHandler> ready);

internal interface ISocketHandler
{
    /// <summary>Reads and writes what can be, without waiting.</summary>
    void Poll();
}

internal interface IDatagramReader
{
    void Read(ReadOnlySpan<byte> datagram);
}

/// <summary>A socket to one server. <see cref="SocketError.WouldBlock"/> means "not now".</summary>
internal interface INonBlockingSocket : IDisposable
{
    /// <summary>Whether its owner is to be polled when there is room to write.</summary>
    bool WantsToWrite { set; }

    /// <summary>Sends the datagrams that lie one after another in the bytes, and stops at an error.</summary>
    SocketError SendDatagrams(ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths);

    /// <summary>Hands over the datagrams that have come, and stops at an error.</summary>
    SocketError ReceiveDatagrams(IDatagramReader reader);

    SocketError Send(ReadOnlySpan<byte> bytes, out int sent);

    /// <summary>Success without a byte is the end of the stream.</summary>
    SocketError Receive(Span<byte> into, out int received);
}
