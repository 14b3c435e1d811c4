using System.Buffers.Binary;
using Hostwalk.Connections;
using Hostwalk.Interop;
using Hostwalk.Names;
using Hostwalk.Sockets;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>
/// Sends a probe from an unconnected UDP socket, to hear a reply from another address, which a look-up never sees.
/// </summary>
internal static class UnconnectedProbe
{
    public static async Task RunAsync(ProbeToken token, Network network, IPEndPoint server, CancellationToken deadline)
    {
        try
        {
            await SendAndListenAsync(token, network, network.WayTo(server), deadline).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            token.OnFailed(QueryOutcome.Timeout);
        }
        catch (SocketException exception)
        {
            token.OnFailed(ServerConnection.OutcomeOf(exception.SocketErrorCode));
        }
    }

    private static async Task SendAndListenAsync(ProbeToken token, Network network, IPEndPoint server, CancellationToken deadline)
    {
        using var socket = network.CreateSocket(server.AddressFamily, ProtocolType.Udp);
        var id = Entropy.NextId();
        var buffer = new byte[Limits.DatagramBytes];
        var length = token.Question.Write(id, buffer);
        await socket.SendToAsync(buffer.AsMemory(0, length), server, deadline).ConfigureAwait(false);
        while (!token.Result.IsCompleted)
        {
            var received = await socket.ReceiveFromAsync(buffer, server, deadline).ConfigureAwait(false);
            var sender = (IPEndPoint)received.RemoteEndPoint;
            var isFromServer = sender.Port == server.Port && sender.Address.ToBits() == server.Address.ToBits();
            var hasOtherId = BinaryPrimitives.ReadUInt16BigEndian(buffer) != id;
            token.OnMessage(buffer.AsSpan(0, received.ReceivedBytes), hasOtherId, isFromServer ? null : sender);
        }
    }
}
