using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Host;

/// <summary>
/// UDP on Linux. Several datagrams share a system call in a 64-bit process, unless a sandbox forbids that call.
/// </summary>
internal sealed unsafe class NativeUdpSocket(SafeFileHandle socket, SocketLoop loop, ISocketHandler owner)
    : NonBlockingSocket(loop, owner)
{
    private const int DoNotWait = 0x40;
    private const int NoSocket = -1;
    private const int BadDescriptor = 9;

    private static bool SendsBatches = Environment.Is64BitProcess;
    private static bool ReceivesBatches = Environment.Is64BitProcess;

    private readonly int _descriptor = (int)socket.DangerousGetHandle();

    public override nint Descriptor => _descriptor;

    public override SocketError SendDatagrams(ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        var sent = SendsBatches ? SendTogether(bytes, lengths) : 0;
        if (sent < 0)
        {
            var error = Serious(DatagramSocket.LastError());
            SendsBatches = error == SocketError.Success || IsAllowed(Libc.SendMessages(NoSocket, null, 0, 0));
            return SendsBatches ? error : base.SendDatagrams(bytes, lengths);
        }

        foreach (var length in lengths[..sent])
        {
            bytes = bytes[length..];
        }

        // A batch that stops short swallows its error. Sent alone, a datagram cannot hide it.
        return base.SendDatagrams(bytes, lengths[sent..]);
    }

    public override SocketError ReceiveDatagrams(IDatagramReader reader)
    {
        var batch = Batch;
        for (var taken = 0; taken < ReceiveBatch.MostInOnePoll; taken += ReceiveBatch.Slots)
        {
            if (!ReceivesBatches)
            {
                return base.ReceiveDatagrams(reader);
            }

            var count = ReceiveTogether(batch);
            if (count < 0)
            {
                var error = Serious(DatagramSocket.LastError());
                ReceivesBatches = error == SocketError.Success || IsAllowed(Libc.ReceiveMessages(NoSocket, null, 0, 0, null));
                return ReceivesBatches ? error : base.ReceiveDatagrams(reader);
            }

            for (var i = 0; i < count; i++)
            {
                reader.Read(batch.Slot(i)[..batch.Messages[i].Length]);
            }

            if (count < ReceiveBatch.Slots)
            {
                break;
            }
        }

        return SocketError.Success;
    }

    public override SocketError Send(ReadOnlySpan<byte> bytes, out int sent)
    {
        fixed (byte* start = bytes)
        {
            sent = (int)Libc.Send(socket, start, (nuint)bytes.Length, DoNotWait);
            return sent < 0 ? DatagramSocket.LastError() : SocketError.Success;
        }
    }

    public override SocketError Receive(Span<byte> into, out int received)
    {
        fixed (byte* start = into)
        {
            received = (int)Libc.Receive(socket, start, (nuint)into.Length, DoNotWait);
            return received < 0 ? DatagramSocket.LastError() : SocketError.Success;
        }
    }

    public override void CloseSocket() => socket.Dispose();

    // A filter may give any error number. Only a call that reaches the kernel says that its descriptor is bad.
    private static bool IsAllowed(int result) => result < 0 && Marshal.GetLastPInvokeError() == BadDescriptor;

    private int SendTogether(ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        var messages = stackalloc Libc.MessageHeader[lengths.Length];
        var vectors = stackalloc Libc.Vector[lengths.Length];
        fixed (byte* start = bytes)
        {
            var next = start;
            for (var i = 0; i < lengths.Length; i++)
            {
                messages[i] = ReceiveBatch.Describe(vectors + i, next, lengths[i]);
                next += lengths[i];
            }

            return Libc.SendMessages(_descriptor, messages, (uint)lengths.Length, DoNotWait);
        }
    }

    private int ReceiveTogether(ReceiveBatch batch)
    {
        fixed (Libc.MessageHeader* messages = batch.Messages)
        {
            return Libc.ReceiveMessages(_descriptor, messages, ReceiveBatch.Slots, DoNotWait, null);
        }
    }
}
