using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Hostwalk.Dns;
using Hostwalk.Interop;
using Hostwalk.Sockets;
using Hostwalk.Transport;

namespace Hostwalk.Connections;

/// <summary>
/// A UDP socket on a port of the kernel's random choosing, connected so that only its server is heard. It takes a few
/// queries for a short time, and closes when the last of them has ended.
/// </summary>
internal sealed class UdpConnection : ServerConnection, IDatagramReader
{
    private readonly SentQuery[] _slots;
    private readonly ushort[] _ids;
    private int _added;
    private int _sent;

    // One bit for each slot.
    private uint _awaited;
    private uint _unanswered;

    private bool _isRetired;
    private bool _hasScattered;
    private TimeSpan _readAt;

    public UdpConnection(Driver driver, IPEndPoint server, int capacity, TimeSpan now)
        : base(driver, server, ProtocolType.Udp)
    {
        RetiresAt = now + Limits.PortLifetime;
        _slots = new SentQuery[capacity];
        _ids = new ushort[capacity];
        do
        {
            Entropy.Fill(MemoryMarshal.AsBytes(_ids.AsSpan()));
        } while (HasDuplicate(_ids));
    }

    public TimeSpan RetiresAt { get; }

    public bool HasRoom(TimeSpan now) => !_isRetired && now < RetiresAt;

    public override void Add(in SentQuery sending)
    {
        if (_added == _sent)
        {
            Driver.FlushSoon(this);
        }

        _slots[_added] = sending;
        _awaited |= 1u << _added;
        _added++;
        _isRetired |= _added == _slots.Length;
    }

    public override void Remove(QueryTransmitter call)
    {
        for (var left = _awaited; left != 0; left &= left - 1)
        {
            var slot = (int)uint.TrailingZeroCount(left);
            if (_slots[slot].Transmitter == call)
            {
                _awaited &= ~(1u << slot);
            }
        }

        CloseIfDone();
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
        var first = _sent;
        _sent = _added;
        Span<byte> bytes = stackalloc byte[(_added - first) * Question.MostBytes];
        Span<int> lengths = stackalloc int[_added - first];
        var count = 0;
        var end = 0;
        for (var slot = first; slot < _added; slot++)
        {
            if (IsAwaited(slot))
            {
                lengths[count] = _slots[slot].Transmitter.Query.Question.Write(_ids[slot], bytes[end..]);
                end += lengths[count];
                count++;
                _unanswered |= 1u << slot;
            }
        }

        if (count == 0)
        {
            return;
        }

        var error = Socket.SendDatagrams(bytes, lengths[..count]);
        var now = Driver.Clock.Now;
        for (var slot = first; slot < _added; slot++)
        {
            if (IsAwaited(slot))
            {
                _slots[slot].Transmitter.OnSent(now);
            }
        }

        OnError(error, now);
    }

    public override void Serve()
    {
        // An error is reported ahead of the datagrams that came before it, and only once.
        for (var tries = 0; tries < _slots.Length && !IsClosed; tries++)
        {
            _readAt = Driver.Clock.Now;
            var error = Socket.ReceiveDatagrams(this);
            if (error == SocketError.Success)
            {
                break;
            }

            OnError(error, _readAt);
        }

        CloseIfDone();
    }

    public void Read(ReadOnlySpan<byte> datagram)
    {
        var slot = datagram.Length < 2 ? -1 : _ids.AsSpan(0, _sent).IndexOf(BinaryPrimitives.ReadUInt16BigEndian(datagram));
        if (slot < 0 || !IsAwaited(slot))
        {
            return;
        }

        var isReply = _slots[slot].Transmitter.TryTake(_slots[slot], datagram, _readAt);
        if (isReply)
        {
            _awaited &= ~(1u << slot);
            _unanswered &= ~(1u << slot);
        }
    }

    // What waits here goes out again with its next resend.
    public override void Evict()
    {
        Flush();
        _awaited = 0;
        Retire();
    }

    private static bool HasDuplicate(ReadOnlySpan<ushort> ids)
    {
        while (ids.Length > 1 && !ids[1..].Contains(ids[0]))
        {
            ids = ids[1..];
        }

        return ids.Length > 1;
    }

    private bool IsAwaited(int slot) => (_awaited & (1u << slot)) != 0 && _slots[slot].IsWanted;

    // The kernel reports an error for the socket, and not for the datagram that drew it. Unless only one name can be meant,
    // each query goes again on a port of its own, where an error is its own too.
    private void OnError(SocketError error, TimeSpan now)
    {
        if (error == SocketError.Success || _hasScattered)
        {
            return;
        }

        _hasScattered = true;
        _isRetired = true;
        var isCulpritKnown = HasOneSuspect();
        var unsent = _sent;
        _sent = _added;
        for (var slot = 0; slot < _added; slot++)
        {
            if (!IsAwaited(slot))
            {
                continue;
            }

            var sending = _slots[slot];
            if (isCulpritKnown && slot < unsent)
            {
                sending.Transmitter.Fail(OutcomeOf(error), now);
            }
            else
            {
                sending.Transmitter.SendAlone(sending, now);
            }
        }

        CloseIfDone();
    }

    private bool HasOneSuspect()
    {
        ExchangeOperation? suspect = null;
        for (var left = _unanswered; left != 0; left &= left - 1)
        {
            var slot = (int)uint.TrailingZeroCount(left);
            suspect ??= _slots[slot].Transmitter.Operation;
            if (!IsAwaited(slot) || _slots[slot].Transmitter.Operation != suspect)
            {
                return false;
            }
        }

        return true;
    }

    private void CloseIfDone()
    {
        if (_isRetired && _awaited == 0)
        {
            Close();
        }
    }
}
