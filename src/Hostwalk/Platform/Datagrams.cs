using System.Runtime.InteropServices;

namespace Hostwalk.Platform;

/// <summary>
/// Several datagrams in one system call on 64-bit Linux, and one by one elsewhere or where a sandbox forbids that call. An
/// instance is the buffer for receiving, and serves one thread at a time. No socket may be closed during a call.
/// </summary>
internal sealed unsafe class Datagrams
{
    private const int MostBytes = Limits.DatagramBytes;
    private const int MostAtOnce = 32;

    // A flood on one socket must not keep the driver from the others.
    private const int MostBatches = 8;

    private const int DoNotWait = 0x40;
    private const nint NoSocket = -1;
    private const int BadDescriptor = 9;

    private static readonly bool HasBatches = Environment.Is64BitProcess && Libc.Has("sendmmsg");

    private static bool SendsBatches = HasBatches;
    private static bool ReceivesBatches = HasBatches;

    private readonly byte[] _bytes = GC.AllocateUninitializedArray<byte>(MostAtOnce * MostBytes, pinned: true);
    private readonly Libc.Vector[] _vectors = GC.AllocateArray<Libc.Vector>(MostAtOnce, pinned: true);
    private readonly Libc.MessageHeader[] _messages = new Libc.MessageHeader[MostAtOnce];

    public Datagrams()
    {
        fixed (byte* bytes = _bytes)
        fixed (Libc.Vector* vectors = _vectors)
        {
            for (var i = 0; i < MostAtOnce; i++)
            {
                _messages[i] = Describe(vectors + i, bytes + (i * MostBytes), MostBytes);
            }
        }
    }

    /// <summary>
    /// Sends the datagrams that lie one after another in the bytes. One that finds no room counts as lost on the way.
    /// </summary>
    public static SocketError Send(Socket socket, ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        if (!SendsBatches)
        {
            return SendEach(socket, bytes, lengths);
        }

        var sent = SendTogether(socket, bytes, lengths);
        if (sent < 0)
        {
            var error = LastError();
            SendsBatches = error == SocketError.Success || IsAllowed(Libc.SendMessages(NoSocket, null, 0, 0));
            return SendsBatches ? error : SendEach(socket, bytes, lengths);
        }

        foreach (var length in lengths[..sent])
        {
            bytes = bytes[length..];
        }

        // A batch that stops short swallows its error. Sent alone, a datagram cannot hide it.
        return SendEach(socket, bytes, lengths[sent..]);
    }

    /// <summary>Hands over the datagrams that have come.</summary>
    public SocketError Receive(Socket socket, IDatagramReader reader)
    {
        for (var batch = 0; batch < MostBatches; batch++)
        {
            if (!ReceivesBatches)
            {
                return ReceiveEach(socket, reader);
            }

            var count = ReceiveTogether(socket);
            if (count < 0)
            {
                var error = LastError();
                ReceivesBatches = error == SocketError.Success || IsAllowed(Libc.ReceiveMessages(NoSocket, null, 0, 0, null));
                return ReceivesBatches ? error : ReceiveEach(socket, reader);
            }

            for (var i = 0; i < count; i++)
            {
                reader.Read(_bytes.AsSpan(i * MostBytes, _messages[i].Length));
            }

            if (count < MostAtOnce)
            {
                break;
            }
        }

        return SocketError.Success;
    }

    private static SocketError SendEach(Socket socket, ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        foreach (var length in lengths)
        {
            socket.Send(bytes[..length], SocketFlags.None, out var error);
            if (IsSerious(error))
            {
                return error;
            }

            bytes = bytes[length..];
        }

        return SocketError.Success;
    }

    private static int SendTogether(Socket socket, ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        var messages = stackalloc Libc.MessageHeader[lengths.Length];
        var vectors = stackalloc Libc.Vector[lengths.Length];
        fixed (byte* start = bytes)
        {
            var next = start;
            for (var i = 0; i < lengths.Length; i++)
            {
                messages[i] = Describe(vectors + i, next, lengths[i]);
                next += lengths[i];
            }

            return Libc.SendMessages(socket.SafeHandle.DangerousGetHandle(), messages, (uint)lengths.Length, DoNotWait);
        }
    }

    private static Libc.MessageHeader Describe(Libc.Vector* vector, byte* start, int length)
    {
        *vector = new() { Start = start, Length = (nuint)length };
        return new() { Vectors = vector, VectorCount = 1 };
    }

    // A filter may give any error number. Only a call that reaches the kernel says that its descriptor is bad.
    private static bool IsAllowed(int result) => result < 0 && Marshal.GetLastPInvokeError() == BadDescriptor;

    private static SocketError LastError() =>
        Marshal.GetLastPInvokeError() switch
        {
            4 or 11 or 12 or 105 => SocketError.Success, // EINTR, EAGAIN, ENOMEM, ENOBUFS
            _ => SocketError.HostUnreachable,
        };

    private static bool IsSerious(SocketError error) =>
        error is not (SocketError.Success or SocketError.WouldBlock or SocketError.NoBufferSpaceAvailable);

    private int ReceiveTogether(Socket socket)
    {
        fixed (Libc.MessageHeader* messages = _messages)
        {
            return Libc.ReceiveMessages(socket.SafeHandle.DangerousGetHandle(), messages, MostAtOnce, DoNotWait, null);
        }
    }

    private SocketError ReceiveEach(Socket socket, IDatagramReader reader)
    {
        for (var i = 0; i < MostBatches * MostAtOnce; i++)
        {
            var length = socket.Receive(_bytes.AsSpan(0, MostBytes), SocketFlags.None, out var error);
            if (error is not (SocketError.Success or SocketError.MessageSize))
            {
                return IsSerious(error) ? error : SocketError.Success;
            }

            reader.Read(_bytes.AsSpan(0, error == SocketError.MessageSize ? MostBytes : length));
        }

        return SocketError.Success;
    }
}
