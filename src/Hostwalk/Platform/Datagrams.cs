using System.Buffers;
using System.Runtime.InteropServices;

namespace Hostwalk.Platform;

/// <summary>Several datagrams in one system call on 64-bit Linux, and one by one elsewhere.</summary>
internal static unsafe class Datagrams
{
    /// <summary>The most that is read of a datagram. A longer reply looks cut, and is fetched over TCP.</summary>
    public const int MostBytes = 4096;

    private const int MostAtOnce = 32;
    private const int DoNotWait = 0x40;

    public static bool HasBatches { get; } = Environment.Is64BitProcess && Libc.Has("sendmmsg");

    /// <summary>
    /// Sends the datagrams that lie one after another in the bytes. One that finds no room counts as lost on the way.
    /// </summary>
    public static SocketError Send(Socket socket, ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        try
        {
            return HasBatches ? SendTogether(socket, bytes, lengths) : SendEach(socket, bytes, lengths);
        }
        catch (ObjectDisposedException)
        {
            return SocketError.Success;
        }
    }

    public static SocketError SendEach(Socket socket, ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        var error = SocketError.Success;
        for (var i = 0; i < lengths.Length && error == SocketError.Success; bytes = bytes[lengths[i++]..])
        {
            socket.Send(bytes[..lengths[i]], SocketFlags.None, out error);
        }

        return Serious(error);
    }

    /// <summary>
    /// Hands over up to <paramref name="expected"/> datagrams that have already come. Without batches it leaves them to the next
    /// receive.
    /// </summary>
    public static SocketError Drain<T>(Socket socket, int expected, T state, Action<T, ReadOnlySpan<byte>> deliver)
    {
        if (!HasBatches || expected == 0)
        {
            return SocketError.Success;
        }

        var count = Math.Min(expected, MostAtOnce);
        var messages = stackalloc Libc.MessageHeader[count];
        var vectors = stackalloc Libc.Vector[count];
        var buffer = ArrayPool<byte>.Shared.Rent(MostAtOnce * MostBytes);
        try
        {
            fixed (byte* start = buffer)
            {
                for (var i = 0; i < count; i++)
                {
                    Describe(messages + i, vectors + i, start + (i * MostBytes), MostBytes);
                }

                count = Libc.ReceiveMessages(socket.SafeHandle, messages, (uint)count, DoNotWait, null);
            }

            for (var i = 0; i < count; i++)
            {
                deliver(state, buffer.AsSpan(i * MostBytes, messages[i].Length));
            }

            return count < 0 ? LastError() : SocketError.Success;
        }
        catch (ObjectDisposedException)
        {
            return SocketError.Success;
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    private static SocketError SendTogether(Socket socket, ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        var messages = stackalloc Libc.MessageHeader[lengths.Length];
        var vectors = stackalloc Libc.Vector[lengths.Length];
        fixed (byte* start = bytes)
        {
            for (int i = 0, offset = 0; i < lengths.Length; offset += lengths[i++])
            {
                Describe(messages + i, vectors + i, start + offset, lengths[i]);
            }

            // A batch that stops short swallows its error. Sent alone, a datagram cannot hide it.
            var sent = lengths.IsEmpty ? 0 : Libc.SendMessages(socket.SafeHandle, messages, (uint)lengths.Length, DoNotWait);
            return sent < 0 ? LastError()
                : sent < lengths.Length ? SendEach(socket, bytes[(int)(vectors[sent].Start - start)..], lengths[sent..])
                : SocketError.Success;
        }
    }

    private static void Describe(Libc.MessageHeader* message, Libc.Vector* vector, byte* start, int length)
    {
        *vector = new() { Start = start, Length = (nuint)length };
        *message = new() { Vectors = vector, VectorCount = 1 };
    }

    private static SocketError LastError() =>
        Marshal.GetLastPInvokeError() switch
        {
            4 or 11 or 12 or 105 => SocketError.Success, // EINTR, EAGAIN, ENOMEM, ENOBUFS
            _ => SocketError.HostUnreachable,
        };

    private static SocketError Serious(SocketError error) =>
        error is SocketError.WouldBlock or SocketError.NoBufferSpaceAvailable ? SocketError.Success : error;
}
