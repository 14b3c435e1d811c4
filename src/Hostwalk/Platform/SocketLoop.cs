using System.Runtime.InteropServices;

namespace Hostwalk.Platform;

/// <summary>
/// The thread that waits for a driver's sockets, so that no reply and no timeout depends on the thread pool. It starts with
/// the first socket and ends soon after the last, so an idle or forgotten resolver has neither thread nor descriptor.
/// </summary>
internal sealed class SocketLoop : ILoop
{
    // No resend is due sooner than this, so a new query seldom has to wake the thread just to set its timer.
    private static readonly TimeSpan LongestSleep = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(1);

    private readonly Lock _lock = new();
    private readonly Dictionary<Socket, SocketLink> _links = [];
    private readonly List<Socket> _closing = [];
    private readonly List<Socket> _readable = [];
    private readonly List<Socket> _writable = [];
    private readonly List<Socket> _failed = [];
    private readonly List<ILinkOwner> _ready = [];
    private readonly Network _network;
    private readonly Clock _clock;
    private readonly Turn _turn;
    private readonly ITimer? _timer;
    private Doorbell? _doorbell;
    private TimeSpan _dueAt = Clock.Never;
    private TimeSpan? _sleepsUntil;
    private long _lastBusy;
    private bool _isDisposed;

    public SocketLoop(Network network, Clock clock, Turn turn)
    {
        _network = network;
        _clock = clock;
        _turn = turn;
        _timer = clock.IsReal ? null : clock.CreateTimer(OnTimer);
    }

    // A made-up clock may leap before the thread has woken.
    public bool IsPrompt => _clock.IsReal;

    public Datagrams Datagrams => field ??= new();

    public ILink Open(IPEndPoint server, ProtocolType protocol, ILinkOwner owner)
    {
        var link = SocketLink.Connect(_network, _network.WayTo(server), protocol, this, owner);
        lock (_lock)
        {
            _doorbell ??= _isDisposed ? null : StartThread();
            if (_doorbell is null)
            {
                link.Socket.Dispose();
                throw new SocketException((int)SocketError.TooManyOpenSockets);
            }

            _links.Add(link.Socket, link);
            Wake();
        }

        return link;
    }

    /// <summary>Has the thread close a socket. Closing it from elsewhere would block while the thread waits for it.</summary>
    public void Close(Socket socket)
    {
        lock (_lock)
        {
            if (_links.Remove(socket))
            {
                _closing.Add(socket);
                Wake();
            }
        }
    }

    public void WakeBy(TimeSpan moment)
    {
        lock (_lock)
        {
            if (moment >= _dueAt || _isDisposed)
            {
                return;
            }

            _dueAt = moment;
            if (moment < _sleepsUntil)
            {
                Wake();
            }
        }

        if (_timer is not null && moment - _clock.Now is { Ticks: > 0 } delay)
        {
            _timer.Change(delay, Timeout.InfiniteTimeSpan);
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _isDisposed = true;
            _closing.AddRange(_links.Keys);
            _links.Clear();
            Wake();
        }

        _timer?.Dispose();
    }

    private Doorbell? StartThread()
    {
        var doorbell = Shield.Get(Doorbell.Create);
        if (doorbell is null || Shield.StartThread("Hostwalk DNS", () => Run(doorbell)))
        {
            return doorbell;
        }

        doorbell.Dispose();
        return null;
    }

    private void Wake()
    {
        if (_sleepsUntil is not null)
        {
            _sleepsUntil = null;
            _doorbell!.Ring();
        }
    }

    private void OnTimer()
    {
        lock (_lock)
        {
            _dueAt = Clock.Never;
        }

        _turn([]);
    }

    private void Run(Doorbell doorbell)
    {
        while (!doorbell.IsDisposed)
        {
            if (!Shield.Run(RunOnce, doorbell))
            {
                // Whatever failed may fail again at once, and must not take a core meanwhile.
                Thread.Sleep(1);
            }
        }
    }

    private void RunOnce(Doorbell doorbell)
    {
        if (PrepareToSleep(doorbell) is not { } sleep)
        {
            doorbell.Dispose();
            return;
        }

        var microseconds = 1000 * (int)Math.Ceiling(sleep.TotalMilliseconds);
        Socket.Select(_readable, _writable.Count > 0 ? _writable : null, _failed.Count > 0 ? _failed : null, microseconds);
        if (_readable.Contains(doorbell.Socket))
        {
            doorbell.Silence();
        }

        GatherReady();
        _turn(CollectionsMarshal.AsSpan(_ready));
    }

    /// <summary>Lists the sockets to wait for, and says for how long. Null if the thread is to end.</summary>
    private TimeSpan? PrepareToSleep(Doorbell doorbell)
    {
        lock (_lock)
        {
            _closing.ForEach(socket => socket.Dispose());
            _closing.Clear();
            if (_links.Count > 0 || _dueAt != Clock.Never)
            {
                _lastBusy = Environment.TickCount64;
            }

            if (_isDisposed || Environment.TickCount64 - _lastBusy > Linger.TotalMilliseconds)
            {
                _doorbell = null;
                _sleepsUntil = null;
                return null;
            }

            ListSockets(doorbell);
            var now = _clock.Now;
            var sleep = Clock.Min(Clock.Max(_dueAt, now) - now, LongestSleep);
            _sleepsUntil = now + sleep;
            return sleep;
        }
    }

    private void ListSockets(Doorbell doorbell)
    {
        _readable.Clear();
        _writable.Clear();
        _failed.Clear();
        _readable.Add(doorbell.Socket);
        foreach (var (socket, link) in _links)
        {
            // An ICMP error or a failed connection shows in the third list alone.
            _readable.Add(socket);
            _failed.Add(socket);
            if (link.WantsToWrite)
            {
                _writable.Add(socket);
            }
        }
    }

    private void GatherReady()
    {
        _readable.AddRange(_writable);
        _readable.AddRange(_failed);
        _ready.Clear();
        lock (_lock)
        {
            _sleepsUntil = null;
            _dueAt = Clock.Never;
            foreach (var socket in _readable)
            {
                if (_links.TryGetValue(socket, out var link))
                {
                    _ready.Add(link.Owner);
                }
            }
        }
    }
}
