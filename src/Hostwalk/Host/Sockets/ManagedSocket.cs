namespace Hostwalk.Host;

/// <summary>.NET's own socket: TCP, and UDP off Linux.</summary>
internal sealed class ManagedSocket(Socket socket, SocketLoop loop, ISocketHandler owner) : NonBlockingSocket(loop, owner)
{
    private bool _isConnecting = socket.ProtocolType == ProtocolType.Tcp;

    public Socket Socket => socket;

    public override nint Descriptor => socket.SafeHandle.DangerousGetHandle();

    /// <exception cref="SocketException">No socket can be made, or no route leads to the server.</exception>
    public static ManagedSocket Connect(
        Network network,
        IPEndPoint server,
        ProtocolType protocol,
        SocketLoop loop,
        ISocketHandler owner
    )
    {
        var socket = network.CreateSocket(server.AddressFamily, protocol);
        try
        {
            socket.Blocking = false;
            if (protocol == ProtocolType.Tcp)
            {
                socket.NoDelay = true;
            }

            if (protocol == ProtocolType.Udp && OperatingSystem.IsWindows())
            {
                RandomizePort(socket);
            }

            socket.Connect(server);
        }
        catch (SocketException exception) when (exception.SocketErrorCode is SocketError.WouldBlock or SocketError.InProgress)
        {
            // This is how a connection starts without blocking.
        }
        catch
        {
            socket.Dispose();
            throw;
        }

        return new(socket, loop, owner) { WantsToWrite = protocol == ProtocolType.Tcp };
    }

    public override SocketError Send(ReadOnlySpan<byte> bytes, out int sent)
    {
        sent = 0;
        var error = FinishConnecting();
        if (error == SocketError.Success)
        {
            sent = socket.Send(bytes, SocketFlags.None, out error);
        }

        return error;
    }

    public override SocketError Receive(Span<byte> into, out int received)
    {
        received = 0;
        var error = FinishConnecting();
        if (error == SocketError.Success)
        {
            received = socket.Receive(into, SocketFlags.None, out error);
        }

        return error;
    }

    public override void CloseSocket() => socket.Dispose();

    // Windows would otherwise count its ports upwards, which a forger can foresee.
    private static void RandomizePort(Socket socket)
    {
        const SocketOptionName Randomize = (SocketOptionName)0x3005; // SO_RANDOMIZE_PORT
        try
        {
            socket.SetSocketOption(SocketOptionLevel.Socket, Randomize, optionValue: true);
        }
        catch (SocketException)
        {
            // Wine lacks the option, and takes Linux's random ports.
        }
    }

    private SocketError FinishConnecting()
    {
        if (!_isConnecting)
        {
            return SocketError.Success;
        }

        if (!socket.Poll(0, SelectMode.SelectWrite) && !socket.Poll(0, SelectMode.SelectError))
        {
            return SocketError.WouldBlock;
        }

        _isConnecting = false;
        return (SocketError)(int)socket.GetSocketOption(SocketOptionLevel.Socket, SocketOptionName.Error)!;
    }
}
