namespace Hostwalk.Host;

/// <summary>
/// Runs work once a second, whatever it throws. On the real clock, one thread serves every ticker of the process: a timer would
/// wait for a stalled pool, and ends the process if the pool cannot start a thread for it.
/// </summary>
/// <remarks>Any thread may make or dispose one. The work never runs twice at once, or under the lock.</remarks>
internal sealed class Ticker : IDisposable
{
    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    // Locking it guards the set, the flag and each ticker's timer.
    private static readonly HashSet<Ticker> OnThread = [];
    private static bool HasThread;

    private readonly Action _work;
    private ITimer? _timer;

    public Ticker(Clock clock, Action work)
    {
        _work = work;
        lock (OnThread)
        {
            if (clock.IsReal && !HasThread)
            {
                HasThread = ExceptionGuard.StartThread("Hostwalk reload", Run);
            }

            if (clock.IsReal && HasThread)
            {
                OnThread.Add(this);
                return;
            }
        }

        _timer = clock.CreateTimer(OnTimer);
        _timer.Change(Pause, Timeout.InfiniteTimeSpan);
    }

    public void Dispose()
    {
        lock (OnThread)
        {
            _timer?.Dispose();
            _timer = null;
            var wasOnThread = OnThread.Remove(this);
            if (wasOnThread && OnThread.Count == 0)
            {
                Monitor.Pulse(OnThread);
            }
        }
    }

    private static void Run()
    {
        while (WaitForTick() is [_, ..] tickers)
        {
            Array.ForEach(tickers, ticker => ExceptionGuard.Run(ticker._work));
        }
    }

    /// <summary>Empty if the thread is to end.</summary>
    private static Ticker[] WaitForTick()
    {
        lock (OnThread)
        {
            if (OnThread.Count > 0)
            {
                Monitor.Wait(OnThread, Pause);
            }

            HasThread = OnThread.Count > 0;
            return [.. OnThread];
        }
    }

    private void OnTimer()
    {
        ExceptionGuard.Run(_work);
        lock (OnThread)
        {
            _timer?.Change(Pause, Timeout.InfiniteTimeSpan);
        }
    }
}
