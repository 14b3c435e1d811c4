using System.Buffers.Binary;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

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

    private static Task SendAndListenAsync(ProbeToken token, Network network, IPEndPoint server, CancellationToken deadline)
    {
        var id = Entropy.NextId();
        bool IsReply(byte[] datagram, IPEndPoint sender)
        {
            var isFromServer = sender.Port == server.Port && sender.Address.ToBits() == server.Address.ToBits();
            var hasOtherId = datagram.Length < sizeof(ushort) || BinaryPrimitives.ReadUInt16BigEndian(datagram) != id;
            return token.OnMessage(datagram, hasOtherId, isFromServer ? null : sender);
        }

        var query = new byte[Question.MostBytes];
        var length = token.Question.Write(id, query);
        return network.AskUnconnectedAsync(server, query[..length], IsReply, deadline);
    }
}
