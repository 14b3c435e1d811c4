namespace Hostwalk.Threading;

/// <summary>
/// Runs work again and again, with a pause between, whatever it throws. On the real clock it has a thread: a timer would
/// wait for a stalled pool, and ends the process if the pool cannot start a thread for it.
/// </summary>
/// <remarks>Any thread may dispose it. The work never runs twice at once, or under its lock.</remarks>
internal sealed class Ticker : IDisposable
{
    private readonly object _gate = new();
    private readonly TimeSpan _pause;
    private readonly Action _work;
    private readonly ITimer? _timer;
    private bool _isDisposed;

    public Ticker(Clock clock, TimeSpan pause, Action work)
    {
        _pause = pause;
        _work = work;
        var hasThread = clock.IsReal && ExceptionGuard.StartThread("Hostwalk reload", Run);
        if (!hasThread)
        {
            _timer = clock.CreateTimer(OnTimer);
            _timer.Change(pause, Timeout.InfiniteTimeSpan);
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _isDisposed = true;
            _timer?.Dispose();
            Monitor.Pulse(_gate);
        }
    }

    private void Run()
    {
        while (Pause())
        {
            ExceptionGuard.Run(_work);
        }
    }

    private bool Pause()
    {
        lock (_gate)
        {
            if (!_isDisposed)
            {
                Monitor.Wait(_gate, _pause);
            }

            return !_isDisposed;
        }
    }

    private void OnTimer()
    {
        ExceptionGuard.Run(_work);
        lock (_gate)
        {
            if (!_isDisposed)
            {
                _timer!.Change(_pause, Timeout.InfiniteTimeSpan);
            }
        }
    }
}
