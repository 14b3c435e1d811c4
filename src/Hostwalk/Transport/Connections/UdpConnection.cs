using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// A UDP socket on a port of the kernel's random choosing, connected so that only its server is heard. It takes a few
/// queries for a short time, and closes when the last of them has ended.
/// </summary>
internal sealed class UdpConnection : ServerConnection, IDatagramReader
{
    // A query's slot is its index in both arrays. The token is cleared once no reply is awaited.
    private readonly QueryToken?[] _tokens;
    private readonly ushort[] _ids;
    private int _added;
    private int _sent;
    private int _awaited;
    private bool _isRetired;
    private bool _hasFailed;
    private bool _hasCancelledAfterSending;

    public UdpConnection(SocketConnectionPool pool, int capacity, TimeSpan now)
        : base(pool, ProtocolType.Udp)
    {
        RetiresAt = now + Limits.PortLifetime;
        _tokens = new QueryToken[capacity];
        _ids = new ushort[capacity];
        do
        {
            Entropy.Fill(MemoryMarshal.AsBytes(_ids.AsSpan()));
        } while (HasDuplicate(_ids));
    }

    public TimeSpan RetiresAt { get; }

    public bool HasRoom(TimeSpan now) => !_isRetired && now < RetiresAt;

    public override void Add(QueryToken token)
    {
        if (_added == _sent)
        {
            Pool.Sockets.FlushLater(this);
        }

        _tokens[_added] = token;
        _added++;
        _awaited++;
        _isRetired |= _added == _tokens.Length;
    }

    public override void Remove(QueryToken token)
    {
        var slot = Array.IndexOf(_tokens, token, 0, _added);
        if (slot >= 0)
        {
            _hasCancelledAfterSending |= slot < _sent;
            Release(slot);
            CloseIfDone();
        }
    }

    /// <summary>Takes no more queries.</summary>
    public void Retire()
    {
        _isRetired = true;
        CloseIfDone();
    }

    [SkipLocalsInit]
    public override void Flush()
    {
        var batch = _tokens.AsSpan(_sent.._added);
        var ids = _ids.AsSpan(_sent.._added);
        _sent = _added;
        Span<byte> bytes = stackalloc byte[batch.Length * Question.MostBytes];
        Span<int> lengths = stackalloc int[batch.Length];
        var count = 0;
        var end = 0;
        for (var i = 0; i < batch.Length; i++)
        {
            if (batch[i] is { } token)
            {
                lengths[count] = token.Question.Write(ids[i], bytes[end..]);
                end += lengths[count];
                count++;
            }
        }

        if (count == 0)
        {
            return;
        }

        var error = Socket.SendDatagrams(bytes, lengths[..count]);
        foreach (var token in batch)
        {
            token?.OnSent(mayBeLost: true);
        }

        OnError(error);
    }

    public override void Poll()
    {
        // An error is reported ahead of the datagrams that came before it, and only once.
        for (var tries = 0; tries < _tokens.Length && !IsClosed; tries++)
        {
            var error = Socket.ReceiveDatagrams(this);
            if (error == SocketError.Success)
            {
                break;
            }

            OnError(error);
        }

        CloseIfDone();
    }

    public void Read(ReadOnlySpan<byte> datagram)
    {
        var slot = datagram.Length < 2 ? -1 : _ids.AsSpan(0, _sent).IndexOf(BinaryPrimitives.ReadUInt16BigEndian(datagram));
        if (slot < 0)
        {
            _tokens[0]?.OnUnknownId(datagram);
            return;
        }

        var isReply = _tokens[slot]?.OnMessage(datagram) == true;
        if (isReply)
        {
            Release(slot);
        }
    }

    private static bool HasDuplicate(ReadOnlySpan<ushort> ids)
    {
        while (ids.Length > 1 && !ids[1..].Contains(ids[0]))
        {
            ids = ids[1..];
        }

        return ids.Length > 1;
    }

    private void Release(int slot)
    {
        _tokens[slot]!.Carrier = null;
        _tokens[slot] = null;
        _awaited--;
    }

    // The kernel reports an ICMP error for the socket, and not for the datagram that drew it. Unless only one name can be
    // meant, each query is sent again on a socket of its own, where an error is its own too.
    private void OnError(SocketError error)
    {
        if (error == SocketError.Success || _hasFailed)
        {
            return;
        }

        _hasFailed = true;
        _isRetired = true;
        var failedSlots = IsOneNameUnanswered() ? _sent : 0;
        _sent = _added;
        for (var slot = 0; slot < _added; slot++)
        {
            if (_tokens[slot] is not { } token)
            {
                continue;
            }

            Release(slot);
            if (slot < failedSlots)
            {
                token.OnFailed(OutcomeOf(error));
            }
            else
            {
                Pool.Resend(token);
            }
        }

        CloseIfDone();
    }

    private bool IsOneNameUnanswered() =>
        !_hasCancelledAfterSending && _tokens[.._sent].OfType<QueryToken>().DistinctBy(token => token.Question.Name).Count() <= 1;

    private void CloseIfDone()
    {
        if (_isRetired && _awaited == 0)
        {
            Close();
        }
    }
}
