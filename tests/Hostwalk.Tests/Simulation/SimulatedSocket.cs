using Hostwalk.Host;

namespace Hostwalk.Tests.Simulation;

/// <summary>A socket as Linux has it: an ICMP error is kept for the socket, and reported once, by the next call.</summary>
internal sealed class SimulatedSocket : INonBlockingSocket
{
    private readonly SimulatedNetwork _network;
    private readonly World _world;
    private readonly IPAddress _server;
    private readonly IPEndPoint _client;
    private readonly Queue<byte[]> _datagrams = new();
    private readonly List<byte> _received = [];
    private readonly List<byte> _sent = [];
    private SocketError _error;
    private bool _isConnected;
    private bool _isAtEnd;
    private bool _isServerDone;
    private bool _isClosed;
    private TimeSpan _lastArrival;

    public SimulatedSocket(SimulatedNetwork network, IPAddress server, ProtocolType protocol, ISocketHandler owner, int port)
    {
        _network = network;
        _world = network.World;
        _server = server;
        _client = new(IPAddress.Loopback, port % ushort.MaxValue);
        Owner = owner;
        if (protocol == ProtocolType.Tcp)
        {
            WantsToWrite = true;
            Connect();
        }
    }

    public ISocketHandler Owner { get; }

    public bool WantsToWrite { get; set; }

    public bool IsReady =>
        _error != SocketError.Success || _datagrams.Count + _received.Count > 0 || _isAtEnd || (WantsToWrite && _isConnected);

    private NetworkFaults Faults => _network.Faults;

    public SocketError SendDatagrams(ReadOnlySpan<byte> bytes, ReadOnlySpan<int> lengths)
    {
        Assert.False(_isClosed, "A closed socket was used.");
        foreach (var length in lengths)
        {
            var inquiry = new Inquiry([.. bytes[..length]], _server, _client, isTcp: false);
            bytes = bytes[length..];
            if (_error != SocketError.Success)
            {
                return TakeError();
            }

            if (Faults.Denies(inquiry) || _world.Chance(Faults.SendErrors))
            {
                return SocketError.AccessDenied;
            }

            Carry(() => Arrive(inquiry));
        }

        return SocketError.Success;
    }

    public SocketError ReceiveDatagrams(IDatagramReader reader)
    {
        while (_error == SocketError.Success && _datagrams.TryDequeue(out var datagram))
        {
            reader.Read(datagram);
        }

        return TakeError();
    }

    public SocketError Send(ReadOnlySpan<byte> bytes, out int sent)
    {
        Assert.False(_isClosed, "A closed socket was used.");
        sent = _isConnected ? bytes.Length : 0;
        _sent.AddRange(bytes[..sent]);
        while (_sent is [var high, var low, ..])
        {
            var inquiry = new Inquiry([.. _sent[2..(2 + (high << 8) + low)]], _server, _client, isTcp: true);
            _sent.RemoveRange(0, 2 + inquiry.Bytes.Length);
            _world.After(Faults.Latency, () => ArriveOverTcp(inquiry));
        }

        return _isConnected || _error != SocketError.Success ? TakeError() : SocketError.WouldBlock;
    }

    // A stream comes in pieces of any size.
    public SocketError Receive(Span<byte> into, out int received)
    {
        received = Math.Min(Math.Min(into.Length, _received.Count), _world.OneOf(7, 100, 10_000));
        _received[..received].CopyTo(into);
        _received.RemoveRange(0, received);
        return received > 0 || _isAtEnd ? SocketError.Success : SocketError.WouldBlock;
    }

    public void Dispose()
    {
        _isClosed = true;
        _network.Close(this);
    }

    private SocketError TakeError()
    {
        var error = _error;
        _error = SocketError.Success;
        return error;
    }

    private void Connect()
    {
        _error =
            _world.Chance(Faults.SendErrors) || Faults.IsClosed(_server) ? SocketError.ConnectionRefused : SocketError.Success;
        _isConnected = Faults.Latency == TimeSpan.Zero && _error == SocketError.Success;
        Deliver(2 * Faults.Latency, () => _isConnected = _error == SocketError.Success);
    }

    private void Carry(Action arrive)
    {
        var copies = _world.Chance(Faults.Loss) ? 0 : 1;
        copies += _world.Chance(Faults.Duplicates) ? 1 : 0;
        for (var i = 0; i < copies; i++)
        {
            _world.After(Faults.Latency + _world.UpTo(Faults.JitterSeconds), arrive);
        }
    }

    private void Deliver(TimeSpan delay, Action deliver) => _world.After(delay, () =>
        {
            deliver();
            _network.Notify();
        });

    private void Arrive(Inquiry inquiry)
    {
        if (Faults.Rejects(inquiry) || Faults.IsClosed(_server))
        {
            Deliver(Faults.Latency, () => _error = SocketError.ConnectionRefused);
        }
        else if (_network.Serve(inquiry) is ({ } reply, var delay))
        {
            _world.After(delay, () => Carry(() => Deliver(TimeSpan.Zero, () => _datagrams.Enqueue(reply))));
        }
    }

    private void ArriveOverTcp(Inquiry inquiry)
    {
        if (_isServerDone || _network.Serve(inquiry) is not ({ } reply, var delay))
        {
            return;
        }

        var isReset = _world.Chance(Faults.Resets);
        var isLast = isReset || _world.Chance(Faults.Closes);
        _isServerDone = isLast;
        _lastArrival = Clock.Max(_lastArrival, _world.Now + delay + Faults.Latency);
        Deliver(_lastArrival - _world.Now, () =>
        {
            _received.AddRange(isReset ? [] : [.. Records.Words(reply.Length), .. reply]);
            _isAtEnd |= isLast;
        });
    }
}
