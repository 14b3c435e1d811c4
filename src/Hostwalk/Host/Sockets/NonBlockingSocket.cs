namespace Hostwalk.Host;

/// <summary>A real socket that never blocks. The runtime's event thread and its pool have no part in it.</summary>
internal abstract class NonBlockingSocket(SocketLoop loop, ISocketHandler owner) : INonBlockingSocket
{
    public ISocketHandler Owner => owner;

    public bool WantsToWrite { get; set; }

    /// <summary>Whether its owner is done with it. It is closed by the loop's thread, which may be waiting for it.</summary>
    public bool IsDone { get; set; }

    public abstract nint Descriptor { get; }

    /// <summary>A datagram that finds no room counts as lost on the way.</summary>
    public virtual SocketError SendDatagrams(ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        foreach (var length in lengths)
        {
            var error = Serious(Send(bytes[..length], out _));
            if (error != SocketError.Success)
            {
                return error;
            }

            bytes = bytes[length..];
        }

        return SocketError.Success;
    }

    public virtual SocketError ReceiveDatagrams(IDatagramReader reader)
    {
        var buffer = Batch.Slot(0);
        for (var i = 0; i < ReceiveBatch.MostInOnePoll; i++)
        {
            var error = Receive(buffer, out var length);
            if (error is not (SocketError.Success or SocketError.MessageSize))
            {
                return Serious(error);
            }

            reader.Read(error == SocketError.MessageSize ? buffer : buffer[..length]);
        }

        return SocketError.Success;
    }

    public abstract SocketError Send(ReadOnlySpan<byte> bytes, out int sent);

    public abstract SocketError Receive(Span<byte> into, out int received);

    public void Dispose() => loop.Close(this);

    public abstract void CloseSocket();

    protected ReceiveBatch Batch => loop.Batch;

    protected static SocketError Serious(SocketError error) =>
        error is SocketError.WouldBlock or SocketError.NoBufferSpaceAvailable ? SocketError.Success : error;
}
