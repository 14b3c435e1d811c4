using System.Buffers.Binary;
using Hostwalk.Platform;

namespace Hostwalk.Dns;

/// <summary>One question over a TCP connection of its own (RFC 7766).</summary>
internal static class TcpQuery
{
    /// <summary>
    /// The reply or the failure. It has no deadline of its own: cancelling gives <see cref="QueryOutcome.Timeout"/>.
    /// </summary>
    public static async Task<Reply> AskAsync(
        Transport transport,
        IPEndPoint server,
        Question question,
        CancellationToken cancellation
    )
    {
        var hasTurn = false;
        try
        {
            await transport.TcpTurns.WaitAsync(cancellation).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            hasTurn = true;
            var way = transport.Network.WayTo(server);
            using var socket = transport.Network.CreateSocket(way.AddressFamily, ProtocolType.Tcp);
            await socket.ConnectAsync(way, cancellation).ConfigureAwait(false);
            using var stream = new NetworkStream(socket);
            return await ExchangeAsync(stream, question, cancellation).ConfigureAwait(false);
        }
        catch (Exception exception) when (exception is SocketException or IOException or OperationCanceledException)
        {
            return new(
                exception switch
                {
                    SocketException { SocketErrorCode: not SocketError.ConnectionReset and var error } => Transport.OutcomeOf(
                        error
                    ),
                    OperationCanceledException => QueryOutcome.Timeout,
                    _ => QueryOutcome.ConnectionClosed,
                }
            );
        }
        finally
        {
            if (hasTurn)
            {
                transport.TcpTurns.Release();
            }
        }
    }

    private static async Task<Reply> ExchangeAsync(NetworkStream stream, Question question, CancellationToken cancellation)
    {
        var frame = new byte[2 + Question.MostBytes];
        Entropy.Fill(frame.AsSpan(0, 2));
        var id = BinaryPrimitives.ReadUInt16BigEndian(frame);
        var length = question.Write(id, frame.AsSpan(2));
        BinaryPrimitives.WriteUInt16BigEndian(frame, (ushort)length);
        await stream.WriteAsync(frame.AsMemory(0, 2 + length), cancellation).ConfigureAwait(false);
        while (true)
        {
            await stream.ReadExactlyAsync(frame.AsMemory(0, 2), cancellation).ConfigureAwait(false);
            var message = new byte[BinaryPrimitives.ReadUInt16BigEndian(frame)];
            await stream.ReadExactlyAsync(message, cancellation).ConfigureAwait(false);
            if (ReplyParser.Parse(message, id, question, isDatagram: false) is { } reply)
            {
                return reply;
            }
        }
    }
}
