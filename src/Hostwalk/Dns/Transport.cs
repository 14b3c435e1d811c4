using Hostwalk.Platform;

namespace Hostwalk.Dns;

/// <summary>The sockets and the server records of one resolver, with the limits on them. It outlives reloads.</summary>
internal sealed class Transport(Network network, TimeProvider time) : IDisposable
{
    // Up to this many names in flight, a query leaves at once. Beyond it, queries wait a moment to share a system call.
    private const int QuietNames = 1;
    private const int BusyNames = 16;

    private readonly Dictionary<IPEndPoint, NameServer> _servers = [];
    private readonly LinkedList<UdpPort> _ports = [];
    private bool _isDisposed;

    public Network Network => network;

    public TimeProvider Time => time;

    public SemaphoreSlim Turns { get; } = new(Limits.NamesInFlight);

    public SemaphoreSlim TcpTurns { get; } = new(Limits.TcpSockets);

    public bool IsQuiet => Turns.CurrentCount >= Limits.NamesInFlight - QuietNames;

    public bool IsBusy => Turns.CurrentCount <= Limits.NamesInFlight - BusyNames;

    public static QueryOutcome OutcomeOf(SocketError error) =>
        error is SocketError.TooManyOpenSockets or SocketError.NoBufferSpaceAvailable
            ? QueryOutcome.NoSocket
            : QueryOutcome.Unreachable;

    public NameServer ServerAt(IPEndPoint endPoint)
    {
        lock (_servers)
        {
            return _servers.TryGetValue(endPoint, out var server) ? server : _servers[endPoint] = new(endPoint, this);
        }
    }

    /// <summary>
    /// Counts a new port. At the limit the oldest is closed, and what still waited on it goes out with the next resend.
    /// </summary>
    public void Track(LinkedListNode<UdpPort> port)
    {
        UdpPort? surplus;
        lock (_ports)
        {
            _ports.AddLast(port);
            surplus =
                _isDisposed ? port.Value
                : _ports.Count > Limits.UdpSockets ? _ports.First!.Value
                : null;
        }

        surplus?.Close();
    }

    public void Untrack(LinkedListNode<UdpPort> port)
    {
        lock (_ports)
        {
            _ports.Remove(port);
        }
    }

    public void Dispose()
    {
        UdpPort[] open;
        lock (_ports)
        {
            (_isDisposed, open) = (true, [.. _ports]);
        }

        Array.ForEach(open, port => port.Close());
    }
}
