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
    private readonly List<Link> _links = [];
    private readonly List<Link> _watched = [];
    private readonly List<ILinkOwner> _ready = [];
    private readonly Network _network;
    private readonly Clock _clock;
    private readonly Turn _turn;
    private readonly ITimer? _timer;
    private IWaiter? _waiter;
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

    public DatagramTray Tray => field ??= new();

    public ILink Open(IPEndPoint server, ProtocolType protocol, ILinkOwner owner)
    {
        var link = _network.Connect(_network.WayTo(server), protocol, this, owner);
        lock (_lock)
        {
            _waiter ??= _isDisposed ? null : StartThread();
            if (_waiter is null)
            {
                link.CloseSocket();
                throw new SocketException((int)SocketError.TooManyOpenSockets);
            }

            _links.Add(link);
            Wake();
        }

        return link;
    }

    /// <summary>Has the thread close a socket. Closing it from elsewhere is not safe while the thread waits for it.</summary>
    public void Close(Link link)
    {
        lock (_lock)
        {
            link.IsDone = true;
            Wake();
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
            Wake();
        }

        _timer?.Dispose();
    }

    private IWaiter? StartThread()
    {
        var waiter = _network.CreateWaiter();
        var isRunning = waiter is not null && Shield.StartThread("Hostwalk DNS", () => Run(waiter));
        if (!isRunning)
        {
            waiter?.Dispose();
        }

        return isRunning ? waiter : null;
    }

    private void Wake()
    {
        if (_sleepsUntil is not null)
        {
            _sleepsUntil = null;
            _waiter!.Ring();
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

    private void Run(IWaiter waiter)
    {
        var isNeeded = true;
        Action step = () => isNeeded = Step(waiter);
        while (isNeeded)
        {
            var hasStepped = Shield.Run(step);
            if (!hasStepped)
            {
                // Whatever failed may fail again at once. It must neither take a core nor keep the timeouts from coming.
                Thread.Sleep(1);
                Shield.Run(static loop => loop._turn([]), this);
            }
        }

        waiter.Dispose();
    }

    /// <summary>False if the thread is to end.</summary>
    private bool Step(IWaiter waiter)
    {
        if (PrepareToSleep() is not { } sleep)
        {
            return false;
        }

        WaitAndTurn(waiter, sleep);
        return true;
    }

    /// <summary>Lists the links to wait for, and says for how long. Null if the thread is to end.</summary>
    private TimeSpan? PrepareToSleep()
    {
        CloseDone();
        lock (_lock)
        {
            if (_links.Count > 0 || _dueAt != Clock.Never)
            {
                _lastBusy = Environment.TickCount64;
            }

            if (_links.Count == 0 && (_isDisposed || Environment.TickCount64 - _lastBusy > Linger.TotalMilliseconds))
            {
                _waiter = null;
                _sleepsUntil = null;
                return null;
            }

            _watched.Clear();
            _watched.AddRange(_links);
            var now = _clock.Now;
            var hasClosing = _isDisposed || _links.Exists(static link => link.IsDone);
            var sleep = hasClosing ? TimeSpan.Zero : Clock.Min(Clock.Max(_dueAt, now) - now, LongestSleep);
            _sleepsUntil = now + sleep;
            return sleep;
        }
    }

    // Outside the lock, for which callers would otherwise wait through a system call.
    private void CloseDone()
    {
        _watched.Clear();
        lock (_lock)
        {
            for (var i = _links.Count - 1; i >= 0; i--)
            {
                if (_links[i].IsDone || _isDisposed)
                {
                    _watched.Add(_links[i]);
                    _links.RemoveAt(i);
                }
            }
        }

        _watched.ForEach(static link => link.CloseSocket());
    }

    private void WaitAndTurn(IWaiter waiter, TimeSpan sleep)
    {
        waiter.Wait(_watched, (int)Math.Ceiling(sleep.TotalMilliseconds));
        _ready.Clear();
        lock (_lock)
        {
            _sleepsUntil = null;
            _dueAt = Clock.Never;
            foreach (var link in _watched)
            {
                if (!link.IsDone)
                {
                    _ready.Add(link.Owner);
                }
            }
        }

        _turn(CollectionsMarshal.AsSpan(_ready));
    }
}
