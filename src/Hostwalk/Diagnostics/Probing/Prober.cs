using System.Buffers.Binary;
using Hostwalk.Connections;
using Hostwalk.Dns;
using Hostwalk.Exchanges;
using Hostwalk.Interop;
using Hostwalk.Names;
using Hostwalk.Sockets;
using Hostwalk.Threading;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>
/// Sends one probe on a socket of its own. It keeps away from the driver, so that it can hear what a look-up must not, and
/// so that a diagnosis leaves no mark on the pacing of a server or on what is known of its health.
/// </summary>
internal sealed class Prober(Probe probe, Network network, ReplyRules rules, Clock clock)
{
    private const int PrefixBytes = 2;

    private readonly ushort _id = NewId();
    private readonly IPEndPoint _way = network.WayTo(probe.Server);
    private readonly Query _query = new(0, 0, probe.Server);
    private Stray? _stray;

    /// <param name="deadline">Ends the probe as a timeout.</param>
    public async Task<ProbeResult> RunAsync(CancellationToken deadline)
    {
        _query.Prepare(probe.Question);
        var first = await AskAsync(probe.IsOverTcp, deadline).ConfigureAwait(false);
        if (first.Outcome != QueryOutcome.Truncated || !probe.WantsContent)
        {
            return new(probe, [first], _stray);
        }

        var second = await AskAsync(overTcp: true, deadline).ConfigureAwait(false);
        return new(probe, [first, second], _stray);
    }

    private static ushort NewId()
    {
        Span<byte> bytes = stackalloc byte[sizeof(ushort)];
        Entropy.Fill(bytes);
        return BinaryPrimitives.ReadUInt16BigEndian(bytes);
    }

    private async Task<QueryStep> AskAsync(bool overTcp, CancellationToken deadline)
    {
        _query.Ask(overTcp, TimeSpan.Zero, clock.Now);
        _query.Leave(TimeSpan.Zero, clock.Now);
        Reply reply;
        try
        {
            using var socket = network.CreateSocket(_way.AddressFamily, overTcp ? ProtocolType.Tcp : ProtocolType.Udp);
            var asking = overTcp ? OverTcpAsync(socket, deadline) : OverUdpAsync(socket, deadline);
            reply = await asking.ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            reply = new(QueryOutcome.Timeout);
        }
        catch (SocketException exception)
        {
            reply = new(ServerConnection.OutcomeOf(exception.SocketErrorCode));
        }
        catch (IOException)
        {
            reply = new(QueryOutcome.ConnectionClosed);
        }

        return _query.ToStep(reply, clock.Now).AsProbe(probe.Aim);
    }

    private async Task<Reply> OverUdpAsync(Socket socket, CancellationToken deadline)
    {
        var buffer = new byte[Limits.DatagramBytes];
        var query = buffer.AsMemory(0, probe.Question.Write(_id, buffer));
        if (!probe.HearsAll)
        {
            socket.Connect(_way);
        }

        var sending = probe.HearsAll ? socket.SendToAsync(query, _way, deadline) : socket.SendAsync(query, deadline);
        await sending.ConfigureAwait(false);
        while (true)
        {
            deadline.ThrowIfCancellationRequested();
            var received = await socket.ReceiveFromAsync(buffer, _way, deadline).ConfigureAwait(false);
            if (Hear(buffer.AsSpan(0, received.ReceivedBytes), (IPEndPoint)received.RemoteEndPoint) is { } reply)
            {
                return reply;
            }
        }
    }

    private async Task<Reply> OverTcpAsync(Socket socket, CancellationToken deadline)
    {
        var buffer = new byte[ushort.MaxValue];
        var length = probe.Question.Write(_id, buffer.AsSpan(PrefixBytes));
        BinaryPrimitives.WriteUInt16BigEndian(buffer, (ushort)length);
        await socket.ConnectAsync(_way, deadline).ConfigureAwait(false);
        using var stream = new NetworkStream(socket);
        await stream.WriteAsync(buffer.AsMemory(0, PrefixBytes + length), deadline).ConfigureAwait(false);
        while (true)
        {
            await stream.ReadExactlyAsync(buffer.AsMemory(0, PrefixBytes), deadline).ConfigureAwait(false);
            var message = buffer.AsMemory(0, BinaryPrimitives.ReadUInt16BigEndian(buffer));
            await stream.ReadExactlyAsync(message, deadline).ConfigureAwait(false);
            if (Hear(message.Span, _way) is { } reply)
            {
                return reply;
            }
        }
    }

    /// <summary>The reply, if the message is it. One that is nearly it is remembered.</summary>
    private Reply? Hear(ReadOnlySpan<byte> message, IPEndPoint sender)
    {
        if (!new Message(message).IsResponse)
        {
            return null;
        }

        var reply = rules.Read(message, probe.Question, isDatagram: !_query.IsOverTcp);
        var hasOtherId = BinaryPrimitives.ReadUInt16BigEndian(message) != _id;
        var isFromServer = sender.Port == _way.Port && sender.Address.ToBits() == _way.Address.ToBits();
        if (reply is not null && isFromServer && !hasOtherId)
        {
            _query.Witness(message, isToRepeat: false);
            return reply;
        }

        // With neither the ID nor the question, it is someone else's.
        if (reply is not null || !hasOtherId)
        {
            _stray ??= new(isFromServer ? null : sender, hasOtherId, HasOtherQuestion: reply is null);
        }

        return null;
    }
}
