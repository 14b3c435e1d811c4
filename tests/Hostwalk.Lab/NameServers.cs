using System.Collections.Concurrent;

namespace Hostwalk.Lab;

/// <summary>
/// Scripted name servers on one port of several local addresses. One thread serves them, so their log has one order.
/// </summary>
public sealed class NameServers : IDisposable
{
    // Below the kernel's ephemeral ports, so that a port left closed on purpose is not handed to a client.
    private const int FirstPort = 20_000;
    private const int Ports = 10_000;

    private static int NextPort = Random.Shared.Next(Ports);

    private readonly List<Socket> _sockets = [];
    private readonly Dictionary<Socket, List<byte>> _connections = [];
    private readonly ConcurrentQueue<Inquiry> _log = new();
    private readonly byte[] _buffer = new byte[4096];
    private readonly Thread _thread;
    private volatile bool _isStopping;
    private Exception? _fault;

    public NameServers(Action<Inquiry> respond, IPAddress[] addresses, int? port = null)
    {
        Respond = respond;
        for (var tries = 1; ; tries++)
        {
            try
            {
                Port = port ?? TakePort();
                Array.ForEach(addresses, Listen);
                break;
            }
            catch (SocketException exception)
                when (port is null && exception.SocketErrorCode == SocketError.AddressAlreadyInUse && tries < Ports)
            {
                Close();
            }
        }

        (_thread = new(Serve) { IsBackground = true }).Start();
    }

    public Action<Inquiry> Respond { get; set; }

    public int Port { get; }

    public bool KeepsLog { get; set; } = true;

    public Inquiry[] Log => [.. _log];

    /// <summary>The distinct names that were asked, in order.</summary>
    public string[] Asked => [.. _log.Select(inquiry => inquiry.Name).Distinct()];

    public static int TakePort() => FirstPort + (Interlocked.Increment(ref NextPort) % Ports);

    /// <summary>Logs a query and responds to it.</summary>
    public void Take(Inquiry inquiry)
    {
        if (KeepsLog)
        {
            _log.Enqueue(inquiry);
        }

        Respond(inquiry);
    }

    /// <summary>Stops, once what has already arrived is in the log.</summary>
    /// <exception cref="InvalidOperationException">Serving a query has thrown.</exception>
    public void Dispose()
    {
        _isStopping = true;
        _thread.Join();
        Close();
        if (_fault is not null)
        {
            throw new InvalidOperationException("A scripted name server failed.", _fault);
        }
    }

    private void Listen(IPAddress address)
    {
        _sockets.Add(new(address.AddressFamily, SocketType.Dgram, ProtocolType.Udp) { ReceiveBufferSize = 4 << 20 });
        _sockets[^1].Bind(new IPEndPoint(address, Port));
        _sockets.Add(new(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true });
        _sockets[^1].Bind(new IPEndPoint(address, Port));
        _sockets[^1].Listen();
    }

    private void Serve()
    {
        for (var isLast = false; !isLast;)
        {
            isLast = _isStopping;
            List<Socket> ready = [.. _sockets, .. _connections.Keys];
            Socket.Select(ready, null, null, TimeSpan.FromMilliseconds(isLast ? 0 : 10));
            ready.ForEach(ReadOrKeepFault);
        }
    }

    // On this thread an exception would end the process, and with it every test that has yet to run.
    private void ReadOrKeepFault(Socket socket)
    {
        try
        {
            Read(socket);
        }
        catch (Exception exception)
        {
            _fault ??= exception;
        }
    }

    private void Read(Socket socket)
    {
        if (_connections.TryGetValue(socket, out var pending))
        {
            ReadStream(socket, pending);
        }
        else if (socket.ProtocolType == ProtocolType.Tcp)
        {
            _connections[socket.Accept()] = [];
        }
        else
        {
            while (socket.Available > 0)
            {
                var client = socket.LocalEndPoint;
                var length = socket.ReceiveFrom(_buffer, ref client);
                Take(_buffer[..length], client, socket);
            }
        }
    }

    private void ReadStream(Socket connection, List<byte> pending)
    {
        var read = connection.Receive(_buffer, SocketFlags.None, out _);
        pending.AddRange(_buffer.AsSpan(0, read));
        while (pending is [var high, var low, ..] && 2 + (high << 8) + low is var end && pending.Count >= end)
        {
            Take([.. pending[2..end]], null, connection);
            pending.RemoveRange(0, end);
        }

        if (read == 0)
        {
            _connections.Remove(connection);
            connection.Dispose();
        }
    }

    private void Take(byte[] query, EndPoint? client, Socket socket) =>
        Take(new(query, ((IPEndPoint)socket.LocalEndPoint).Address, client, socket.ProtocolType == ProtocolType.Tcp, socket));

    private void Close()
    {
        _sockets.Concat(_connections.Keys).ToList().ForEach(socket => socket.Dispose());
        _sockets.Clear();
    }
}
