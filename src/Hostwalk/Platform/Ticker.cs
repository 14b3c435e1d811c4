namespace Hostwalk.Platform;

/// <summary>
/// Does a chore again and again, with a pause between, whatever it throws. On the real clock it has a thread: a timer would
/// wait for a stalled pool, and ends the process if the pool cannot start a thread for it.
/// </summary>
internal sealed class Ticker : IDisposable
{
    private readonly object _gate = new();
    private readonly TimeSpan _pause;
    private readonly Action _chore;
    private readonly ITimer? _timer;
    private bool _isDisposed;

    public Ticker(Clock clock, TimeSpan pause, Action chore)
    {
        _pause = pause;
        _chore = chore;
        var hasThread = clock.IsReal && Shield.StartThread("Hostwalk reload", Run);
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
            Shield.Run(_chore);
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
        Shield.Run(_chore);
        lock (_gate)
        {
            if (!_isDisposed)
            {
                _timer!.Change(_pause, Timeout.InfiniteTimeSpan);
            }
        }
    }
}
