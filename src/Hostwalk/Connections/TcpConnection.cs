using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Hostwalk.Dns;
using Hostwalk.Interop;
using Hostwalk.Transport;

namespace Hostwalk.Connections;

/// <summary>
/// A TCP connection that is used again (RFC 7766). It carries one name at a time, since many servers answer in order, and a
/// slow name would hold up those behind it.
/// </summary>
internal sealed class TcpConnection(Driver driver, IPEndPoint server) : ServerConnection(driver, server, ProtocolType.Tcp)
{
    private const int PrefixBytes = 2;
    private const int MostReads = 32;

    private readonly List<(SentQuery SentQuery, ushort Id)> _awaited = [];
    private readonly List<byte> _outbox = [];
    private byte[] _inbox = new byte[1024];
    private int _filled;
    private bool _isConnected;
    private bool _hasReplied;

    /// <summary>Whose messages it carries; null if it is free.</summary>
    public ExchangeOperation? User => _awaited.Count > 0 ? _awaited[0].SentQuery.Transmitter.Operation : null;

    public TimeSpan FreeSince { get; private set; }

    public override void Add(in SentQuery sending)
    {
        Span<byte> frame = stackalloc byte[PrefixBytes + Question.MostBytes];
        var id = NewId();
        var length = sending.Transmitter.Query.Question.Write(id, frame[PrefixBytes..]);
        BinaryPrimitives.WriteUInt16BigEndian(frame, (ushort)length);
        _outbox.AddRange(frame[..(PrefixBytes + length)]);
        _awaited.Add((sending, id));
        Driver.FlushSoon(this);
    }

    // A reply that is still to come would hold up the next user, so a connection that is left early is closed.
    public override void Remove(QueryTransmitter call)
    {
        var removed = _awaited.RemoveAll(entry => entry.SentQuery.Transmitter == call);
        if (removed > 0 && _awaited.Count == 0)
        {
            Close();
        }
    }

    public override void Flush()
    {
        var now = Driver.Clock.Now;
        foreach (var (sending, _) in _awaited)
        {
            if (sending.IsWanted)
            {
                sending.Transmitter.OnSent(now);
            }
        }

        Write();
    }

    public override void Serve()
    {
        Write();
        for (var reads = 0; reads < MostReads && _isConnected && !IsClosed; reads++)
        {
            var error = Socket.Receive(_inbox.AsSpan(_filled), out var received);
            if (error == SocketError.WouldBlock)
            {
                return;
            }

            if (error != SocketError.Success || received == 0)
            {
                Break(QueryOutcome.ConnectionClosed);
                return;
            }

            _filled += received;
            TakeMessages();
        }
    }

    public override void Evict() => Break(QueryOutcome.NoSocket);

    private ushort NewId()
    {
        Span<byte> bytes = stackalloc byte[2];
        while (true)
        {
            Entropy.Fill(bytes);
            var id = BinaryPrimitives.ReadUInt16BigEndian(bytes);
            if (!_awaited.Exists(entry => entry.Id == id))
            {
                return id;
            }
        }
    }

    private void Write()
    {
        if (_outbox.Count == 0 || IsClosed)
        {
            return;
        }

        var error = Socket.Send(CollectionsMarshal.AsSpan(_outbox), out var sent);
        if (error is not (SocketError.Success or SocketError.WouldBlock))
        {
            Break(_isConnected || error == SocketError.ConnectionReset ? QueryOutcome.ConnectionClosed : OutcomeOf(error));
            return;
        }

        _outbox.RemoveRange(0, sent);
        Socket.WantsToWrite = _outbox.Count > 0;
        if (sent > 0 && !_isConnected)
        {
            OnConnected();
        }
    }

    // This process may have been slow to notice, which must not come out of the server's time.
    private void OnConnected()
    {
        _isConnected = true;
        var now = Driver.Clock.Now;
        foreach (var (sending, _) in _awaited)
        {
            if (sending.IsWanted)
            {
                sending.Transmitter.Query.RestartWait(now);
            }
        }
    }

    private void TakeMessages()
    {
        while (_filled >= PrefixBytes)
        {
            var end = PrefixBytes + BinaryPrimitives.ReadUInt16BigEndian(_inbox);
            if (_filled < end)
            {
                Array.Resize(ref _inbox, Math.Max(_inbox.Length, end));
                return;
            }

            Take(_inbox.AsSpan(PrefixBytes..end));
            _inbox.AsSpan(end.._filled).CopyTo(_inbox);
            _filled -= end;
        }
    }

    private void Take(ReadOnlySpan<byte> message)
    {
        var id = message.Length < 2 ? -1 : BinaryPrimitives.ReadUInt16BigEndian(message);
        var index = _awaited.FindIndex(entry => entry.Id == id && entry.SentQuery.IsWanted);
        if (index < 0)
        {
            return;
        }

        var sending = _awaited[index].SentQuery;
        var now = Driver.Clock.Now;
        var isReply = sending.Transmitter.TryTake(sending, message, now);
        if (isReply)
        {
            _awaited.RemoveAt(index);
            _hasReplied = true;
            FreeSince = now;
        }
    }

    // A server may close a connection that it has served at any time, so that is no failure of what was left on it.
    private void Break(QueryOutcome outcome)
    {
        Close();
        var now = Driver.Clock.Now;
        var left = _awaited.ConvertAll(entry => entry.SentQuery);
        _awaited.Clear();
        foreach (var sending in left)
        {
            if (!sending.IsWanted)
            {
                continue;
            }

            if (_hasReplied && outcome == QueryOutcome.ConnectionClosed)
            {
                sending.Transmitter.SendAlone(sending, now);
            }
            else
            {
                sending.Transmitter.Fail(outcome, now);
            }
        }
    }
}
