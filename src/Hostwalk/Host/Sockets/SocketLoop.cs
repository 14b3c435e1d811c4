using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Hostwalk.Host;

/// <summary>
/// The thread that waits for a driver's sockets, so that no reply and no timeout depends on the thread pool. It starts with
/// the first socket or timer and ends soon after the last, so an idle or forgotten resolver has neither thread nor descriptor.
/// </summary>
/// <remarks>
/// Any thread may call it. Its lock guards the sockets, the poller and the times, and is never held while the callback runs.
/// The lists of watched and ready sockets belong to the loop's thread.
/// </remarks>
internal sealed class SocketLoop : IEventLoop
{
    // No retransmission is due sooner than this, so a new query seldom has to wake the thread just to set its timer.
    private static readonly TimeSpan LongestSleep = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(1);

    private readonly Lock _lock = new();
    private readonly List<NonBlockingSocket> _sockets = [];
    private readonly List<NonBlockingSocket> _watched = [];
    private readonly List<ISocketHandler> _ready = [];
    private readonly Network _network;
    private readonly Clock _clock;
    private readonly LoopCallback _onEvents;
    private readonly ITimer? _timer;
    private IPoller? _poller;
    private TimeSpan _dueAt = Clock.Never;
    private TimeSpan? _sleepsUntil;
    private long _lastBusy;
    private int _socketCount;
    private bool _isDisposed;

    public SocketLoop(Network network, Clock clock, LoopCallback onEvents)
    {
        _network = network;
        _clock = clock;
        _onEvents = onEvents;
        _timer = clock.IsReal ? null : clock.CreateTimer(OnTimer);
    }

    // A fake clock may leap before the thread has woken.
    public bool IsPrompt => _clock.IsReal;

    public int SocketCount => Volatile.Read(ref _socketCount);

    public ReceiveBatch Batch => field ??= new();

    public INonBlockingSocket Open(IPEndPoint server, ProtocolType protocol, ISocketHandler owner)
    {
        var socket = _network.Connect(_network.WayTo(server), protocol, this, owner);
        lock (_lock)
        {
            _poller ??= _isDisposed ? null : StartThread();
            if (_poller is null)
            {
                socket.CloseSocket();
                throw new SocketException((int)SocketError.TooManyOpenSockets);
            }

            _sockets.Add(socket);
            Interlocked.Increment(ref _socketCount);
            Wake();
        }

        return socket;
    }

    /// <summary>Has the thread close a socket. Closing it from elsewhere is not safe while the thread waits for it.</summary>
    public void Close(NonBlockingSocket socket)
    {
        lock (_lock)
        {
            socket.IsDone = true;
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

            // A connection that uses no socket of this loop still needs its timeouts.
            _dueAt = moment;
            _poller ??= _timer is null ? StartThread() : null;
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

    private IPoller? StartThread()
    {
        var poller = _network.CreatePoller();
        var isRunning = poller is not null && ExceptionGuard.StartThread("Hostwalk DNS", () => Run(poller));
        if (!isRunning)
        {
            poller?.Dispose();
        }

        return isRunning ? poller : null;
    }

    private void Wake()
    {
        Debug.Assert(_lock.IsHeldByCurrentThread);
        if (_sleepsUntil is not null)
        {
            _sleepsUntil = null;
            _poller!.Wake();
        }
    }

    private void OnTimer()
    {
        lock (_lock)
        {
            _dueAt = Clock.Never;
        }

        _onEvents([]);
    }

    private void Run(IPoller poller)
    {
        var isNeeded = true;
        Action step = () => isNeeded = Step(poller);
        while (isNeeded)
        {
            var hasStepped = ExceptionGuard.Run(step);
            if (!hasStepped)
            {
                // Whatever failed may fail again at once. It must neither take a core nor keep the timeouts from coming.
                Thread.Sleep(1);
                ExceptionGuard.Run(static loop => loop._onEvents([]), this);
            }
        }

        poller.Dispose();
    }

    /// <summary>False if the thread is to end.</summary>
    private bool Step(IPoller poller)
    {
        if (PrepareToSleep() is not { } sleep)
        {
            return false;
        }

        WaitAndDispatch(poller, sleep);
        return true;
    }

    /// <summary>Lists the sockets to wait for, and says for how long. Null if the thread is to end.</summary>
    private TimeSpan? PrepareToSleep()
    {
        CloseDone();
        lock (_lock)
        {
            if (_sockets.Count > 0 || _dueAt != Clock.Never)
            {
                _lastBusy = Environment.TickCount64;
            }

            if (_sockets.Count == 0 && (_isDisposed || Environment.TickCount64 - _lastBusy > Linger.TotalMilliseconds))
            {
                _poller = null;
                _sleepsUntil = null;
                return null;
            }

            _watched.Clear();
            _watched.AddRange(_sockets);
            var now = _clock.Now;
            var hasClosing = _isDisposed || _sockets.Exists(static socket => socket.IsDone);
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
            for (var i = _sockets.Count - 1; i >= 0; i--)
            {
                if (_sockets[i].IsDone || _isDisposed)
                {
                    _watched.Add(_sockets[i]);
                    _sockets.RemoveAt(i);
                }
            }
        }

        _watched.ForEach(static socket => socket.CloseSocket());
        Interlocked.Add(ref _socketCount, -_watched.Count);
    }

    private void WaitAndDispatch(IPoller poller, TimeSpan sleep)
    {
        poller.Wait(_watched, (int)Math.Ceiling(sleep.TotalMilliseconds));
        _ready.Clear();
        lock (_lock)
        {
            _sleepsUntil = null;
            _dueAt = Clock.Never;
            foreach (var socket in _watched)
            {
                if (!socket.IsDone)
                {
                    _ready.Add(socket.Owner);
                }
            }
        }

        Debug.Assert(!_lock.IsHeldByCurrentThread);
        _onEvents(CollectionsMarshal.AsSpan(_ready));
    }
}
