using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// A TCP connection to a server. It carries one name at a time, since many servers answer in order, and a slow name would
/// hold up those behind it.
/// </summary>
internal sealed class TcpConnection(SocketConnectionPool pool) : ServerConnection(pool, ProtocolType.Tcp)
{
    private const int PrefixBytes = 2;
    private const int MostReadsInOnePoll = 32;

    private readonly List<PendingQuery> _pending = [];
    private readonly List<byte> _unsent = [];
    private byte[] _received = new byte[1024];
    private int _receivedLength;
    private bool _isConnected;
    private bool _hasReplied;

    public bool IsIdle => !IsClosed && _pending.Count == 0;

    public TimeSpan IdleSince { get; private set; }

    /// <summary>Whether AAAA may join A here, or A may join AAAA. A repeat does not go where its question was ignored.</summary>
    public bool AwaitsOtherTypeOf(Question question) =>
        !IsClosed
        && _pending is [{ Token.Question: var first }]
        && first.Name == question.Name
        && first.Type != question.Type;

    public override void Add(QueryToken token)
    {
        Span<byte> frame = stackalloc byte[PrefixBytes + Question.MostBytes];
        var id = NewId();
        var length = token.Question.Write(id, frame[PrefixBytes..]);
        BinaryPrimitives.WriteUInt16BigEndian(frame, (ushort)length);
        _unsent.AddRange(frame[..(PrefixBytes + length)]);
        _pending.Add(new(token, id));
        Pool.Sockets.FlushLater(this);
    }

    // A reply that is still to come would hold up the next name, so a connection is closed with its last cancelled query.
    public override void Remove(QueryToken token)
    {
        var removed = _pending.RemoveAll(query => query.Token == token);
        if (removed > 0 && _pending.Count == 0)
        {
            Close();
        }
    }

    // Connecting counts towards the timeout, so a query is reported as sent before it can be written.
    public override void Flush()
    {
        foreach (var query in _pending.Where(query => !query.IsReported))
        {
            query.IsReported = true;
            query.Token.OnSent(mayBeLost: _hasReplied);
        }

        Write();
    }

    public override void Poll()
    {
        Write();
        for (var reads = 0; reads < MostReadsInOnePoll && _isConnected && !IsClosed; reads++)
        {
            var error = Socket.Receive(_received.AsSpan(_receivedLength), out var length);
            if (error == SocketError.WouldBlock)
            {
                return;
            }

            if (error != SocketError.Success || length == 0)
            {
                Abort(QueryOutcome.ConnectionClosed);
                return;
            }

            _receivedLength += length;
            DeliverCompleteMessages();
        }
    }

    private ushort NewId()
    {
        while (true)
        {
            var id = Entropy.NextId();
            if (!_pending.Exists(query => query.Id == id))
            {
                return id;
            }
        }
    }

    private void Write()
    {
        if (_unsent.Count == 0 || IsClosed)
        {
            return;
        }

        var error = Socket.Send(CollectionsMarshal.AsSpan(_unsent), out var sent);
        if (error is not (SocketError.Success or SocketError.WouldBlock))
        {
            Abort(_isConnected || error == SocketError.ConnectionReset ? QueryOutcome.ConnectionClosed : OutcomeOf(error));
            return;
        }

        _unsent.RemoveRange(0, sent);
        Socket.WantsToWrite = _unsent.Count > 0;
        if (sent > 0 && !_isConnected)
        {
            // This process may have been slow to notice the connection, and that delay is not the server's.
            _isConnected = true;
            _pending.ForEach(query => query.Token.OnConnected());
        }
    }

    private void DeliverCompleteMessages()
    {
        while (_receivedLength >= PrefixBytes)
        {
            var end = PrefixBytes + BinaryPrimitives.ReadUInt16BigEndian(_received);
            if (_receivedLength < end)
            {
                Array.Resize(ref _received, Math.Max(_received.Length, end));
                return;
            }

            Deliver(_received.AsSpan(PrefixBytes..end));
            _received.AsSpan(end.._receivedLength).CopyTo(_received);
            _receivedLength -= end;
        }
    }

    private void Deliver(ReadOnlySpan<byte> message)
    {
        var id = message.Length < 2 ? -1 : BinaryPrimitives.ReadUInt16BigEndian(message);
        if (_pending.Find(query => query.Id == id) is not { } query)
        {
            _pending.FirstOrDefault()?.Token.OnUnknownId(message);
            return;
        }

        var isReply = query.Token.OnMessage(message);
        if (isReply)
        {
            _pending.Remove(query);
            _hasReplied = true;
            IdleSince = Pool.Sockets.Clock.Now;
        }
    }

    // A server may close a connection at any time after a reply, so that is no failure of the queries left on it.
    private void Abort(QueryOutcome outcome)
    {
        Close();
        var unanswered = _pending.ConvertAll(query => query.Token);
        _pending.Clear();
        foreach (var token in unanswered)
        {
            if (_hasReplied && outcome == QueryOutcome.ConnectionClosed)
            {
                Pool.Resend(token);
            }
            else
            {
                token.OnFailed(outcome);
            }
        }
    }

    private sealed record PendingQuery(QueryToken Token, ushort Id)
    {
        public bool IsReported { get; set; }
    }
}
