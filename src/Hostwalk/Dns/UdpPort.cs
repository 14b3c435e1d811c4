using System.Buffers;
using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Hostwalk.Platform;

namespace Hostwalk.Dns;

/// <summary>A query's claim on the replies to one datagram.</summary>
internal readonly record struct Ticket(UdpPort Port, int Slot);

/// <summary>One datagram of a query, as its port remembers it.</summary>
internal readonly record struct Sending(Query Query, int Generation, Question Question, ushort Id, long SentAt);

/// <summary>
/// A UDP socket on a port of the kernel's random choosing, connected so that only its server is heard. It takes a few
/// queries for a short time, and closes when the last of them has ended. No query is ever called under its lock.
/// </summary>
internal sealed class UdpPort : SocketAsyncEventArgs, IThreadPoolWorkItem
{
    private const int Capacity = Limits.QueriesPerPort;
    private const int MostEmptyPolls = 24;

    private readonly Lock _lock = new();
    private readonly Socket _socket;
    private readonly Transport _transport;
    private readonly LinkedListNode<UdpPort> _node;
    private readonly ITimer _timer;
    private readonly long _retiresAt;
    private readonly Sending[] _slots = new Sending[Capacity];
    private RandomIds _ids;
    private int _issued;
    private int _sent;
    private int _emptyPolls;
    private uint _open;
    private bool _pollsAfterSending;
    private bool _isRetired;
    private bool _isFlushQueued;
    private volatile bool _isClosed;

    private UdpPort(Socket socket, Transport transport, long now)
        : base(unsafeSuppressExecutionContextFlow: true)
    {
        (_socket, _transport, _node) = (socket, transport, new(this));
        _retiresAt = transport.Time.Add(now, Limits.PortLifetime);
        _timer = transport.Time.CreateDetachedTimer(static port => ((UdpPort)port!).Retire(), this);
        do
        {
            Entropy.Fill(MemoryMarshal.AsBytes((Span<ushort>)_ids));
        } while (HasDuplicate(_ids));
    }

    /// <summary>Opens a port. If replies will come thick and fast, it polls for them before it listens.</summary>
    public static UdpPort Open(IPEndPoint server, Transport transport, long now, bool expectsBurst)
    {
        var socket = transport.Network.CreateSocket(server.AddressFamily, ProtocolType.Udp);
        try
        {
            socket.Connect(server);
        }
        catch (SocketException)
        {
            socket.Dispose();
            throw;
        }

        var port = new UdpPort(socket, transport, now) { _pollsAfterSending = expectsBurst && Datagrams.HasBatches };
        port._timer.FireIn(Limits.PortLifetime);
        transport.Track(port._node);
        if (!port._pollsAfterSending)
        {
            port.StartListening();
        }

        return port;
    }

    public Ticket? TryAdd(Query query, long now)
    {
        lock (_lock)
        {
            if (_isRetired || now >= _retiresAt)
            {
                return null;
            }

            _slots[_issued] = new(query, query.Generation, query.Question, _ids[_issued], now);
            _open |= 1u << _issued;
            _isRetired = _issued == Capacity - 1;
            return new(this, _issued++);
        }
    }

    /// <summary>
    /// Sends what was added: now if the port is full or little else is going on, or else after the work in hand.
    /// </summary>
    public void Flush()
    {
        if (_isRetired || _transport.IsQuiet)
        {
            Send();
        }
        else if (!Interlocked.Exchange(ref _isFlushQueued, true))
        {
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }
    }

    public void Release(int slot) => End(1u << slot, retires: false);

    public void Close() => End(uint.MaxValue, retires: true);

    void IThreadPoolWorkItem.Execute()
    {
        Interlocked.Exchange(ref _isFlushQueued, false);
        Send();
    }

    protected override void OnCompleted(SocketAsyncEventArgs e)
    {
        using var completions = Completions.Gather();
        Receive();
        Listen();
    }

    private static bool HasDuplicate(ReadOnlySpan<ushort> ids)
    {
        while (ids.Length > 1 && !ids[1..].Contains(ids[0]))
        {
            ids = ids[1..];
        }

        return ids.Length > 1;
    }

    private void Retire() => End(0, retires: true);

    private void End(uint slots, bool retires)
    {
        lock (_lock)
        {
            _open &= ~slots;
            _isRetired |= retires;
            if (_isClosed || !_isRetired || _open != 0)
            {
                return;
            }

            _isClosed = true;
        }

        _timer.Dispose();
        _socket.Dispose();
        _transport.Untrack(_node);
    }

    [SkipLocalsInit]
    private void Send()
    {
        int from,
            to;
        lock (_lock)
        {
            (from, to, _sent) = (_sent, _issued, _issued);
        }

        Span<byte> bytes = stackalloc byte[(to - from) * Question.MostBytes];
        Span<int> lengths = stackalloc int[to - from];
        for (int i = from, end = 0; i < to; end += lengths[i++ - from])
        {
            lengths[i - from] = _slots[i].Question.Write(_slots[i].Id, bytes[end..]);
        }

        if (Datagrams.Send(_socket, bytes, lengths) is not SocketError.Success and var error)
        {
            Fail(error);
        }
        else if (Interlocked.Exchange(ref _pollsAfterSending, false))
        {
            PollSoon();
        }
    }

    private void PollSoon() => ThreadPool.UnsafeQueueUserWorkItem(static port => port.Poll(), this, preferLocal: false);

    // A listening socket wakes the runtime's event thread for every datagram, which costs more than all else about a reply.
    private void Poll()
    {
        using var completions = Completions.Gather();
        var awaited = _open;
        Drain();
        if (_isClosed)
        {
            Dispose();
        }
        else if (_open != awaited)
        {
            PollSoon();
        }
        else if (++_emptyPolls < MostEmptyPolls)
        {
            Thread.Yield();
            PollSoon();
        }
        else
        {
            StartListening();
        }
    }

    private void StartListening()
    {
        SetBuffer(ArrayPool<byte>.Shared.Rent(Datagrams.MostBytes), 0, Datagrams.MostBytes);
        Listen();
    }

    private void Listen()
    {
        try
        {
            while (!_isClosed)
            {
                if (_socket.ReceiveAsync(this))
                {
                    return;
                }

                Receive();
            }
        }
        catch (ObjectDisposedException)
        {
            // It was closed between the test and the call.
        }

        ArrayPool<byte>.Shared.Return(Buffer!);
        Dispose();
    }

    private void Receive()
    {
        if (SocketError is SocketError.Success or SocketError.MessageSize)
        {
            Deliver(Buffer.AsSpan(0, BytesTransferred));
            Drain();
        }
        else
        {
            Fail(SocketError);
        }
    }

    private void Drain()
    {
        var error = Datagrams.Drain(_socket, (int)uint.PopCount(_open), this, static (port, datagram) => port.Deliver(datagram));
        if (error != SocketError.Success)
        {
            Fail(error);
        }
    }

    private void Deliver(ReadOnlySpan<byte> datagram)
    {
        var slot =
            datagram.Length < 2 ? -1 : ((ReadOnlySpan<ushort>)_ids).IndexOf(BinaryPrimitives.ReadUInt16BigEndian(datagram));
        if (slot >= 0 && (Volatile.Read(ref _open) & (1u << slot)) != 0)
        {
            _slots[slot].Query.Exchange.OnDatagram(_slots[slot], datagram);
        }
    }

    // The kernel reports an ICMP error once, for the socket, so it goes to every query on it.
    private void Fail(SocketError error)
    {
        uint open;
        lock (_lock)
        {
            (open, _isRetired) = (_open, true);
        }

        ThreadPool.UnsafeQueueUserWorkItem(
            _ =>
            {
                foreach (var sending in _slots.Where((_, slot) => (open & (1u << slot)) != 0))
                {
                    sending.Query.Exchange.OnReply(sending, new(Transport.OutcomeOf(error)));
                }

                Close();
            },
            null
        );
    }

    [InlineArray(Capacity)]
    private struct RandomIds
    {
        private ushort _first;
    }
}
