using System.Diagnostics;

namespace Hostwalk.Host;

/// <summary>
/// Threads for calls that block, so that the thread pool never waits on one. A few serve any number of quick calls. When
/// they are all stuck, their number doubles, so that slow calls do not hold up the rest. Idle threads end.
/// </summary>
/// <remarks>Any thread may call it. Locking the queue guards it and the counts; no work runs under that lock.</remarks>
internal sealed class WorkerThreads(string name)
{
    private const int FewThreads = 8;

    private static readonly TimeSpan IdleTime = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan StuckTime = TimeSpan.FromMilliseconds(20);

    [ThreadStatic]
    private static bool IsWorker;

    private readonly Queue<Action> _queue = new();
    private int _threads;
    private int _idle;
    private int _taken;
    private bool _isWatched;

    /// <summary>Whether the calling thread is one of these, of any resolver.</summary>
    public static bool IsCurrent => IsWorker;

    /// <summary>
    /// The caller resumes on the thread that did the work. Cancellation releases it at once; work that has begun cannot be
    /// stopped, and runs to its end.
    /// </summary>
    /// <param name="work">The call.</param>
    /// <param name="otherwise">Gives the result if no thread can be had.</param>
    /// <param name="cancellation">Releases the caller.</param>
    public async InlineTask<T> RunAsync<T>(Func<T> work, Func<T> otherwise, CancellationToken cancellation)
    {
        var result = new InlineTaskSource<T>();
        using var registration = cancellation.UnsafeRegister(
            (_, token) => result.SetException(new OperationCanceledException(token)),
            null
        );
        var isQueued = TryEnqueue(() => Complete(result, work));
        return isQueued ? await new InlineTask<T>(result) : otherwise();
    }

    private static void Complete<T>(InlineTaskSource<T> result, Func<T> work)
    {
        try
        {
            if (!result.IsCompleted)
            {
                result.SetResult(work());
            }
        }
        catch (Exception exception)
        {
            result.SetException(exception);
        }
    }

    private bool TryEnqueue(Action work)
    {
        lock (_queue)
        {
            var needsThread = _queue.Count >= _idle;
            if (needsThread && _threads < FewThreads)
            {
                AddThread();
            }
            else if (needsThread && !_isWatched)
            {
                _isWatched = ExceptionGuard.StartThread(name, Watch);
            }

            if (_threads == 0)
            {
                return false;
            }

            _queue.Enqueue(work);
            Monitor.Pulse(_queue);
            return true;
        }
    }

    private void AddThread()
    {
        Debug.Assert(Monitor.IsEntered(_queue));
        var isStarted = ExceptionGuard.StartThread(name, Work);
        _threads += isStarted ? 1 : 0;
    }

    private void Watch()
    {
        while (true)
        {
            var takenBefore = Volatile.Read(ref _taken);
            Thread.Sleep(StuckTime);
            lock (_queue)
            {
                _isWatched = _queue.Count > 0;
                if (!_isWatched)
                {
                    return;
                }

                // Each new thread takes one call, so it takes two for each to show that calls are ending.
                var isStuck = _taken - takenBefore < 2 * _threads;
                var wanted = isStuck ? Math.Min(_queue.Count, Math.Min(_threads, Limits.ThreadsPerSource - _threads)) : 0;
                for (var i = 0; i < wanted; i++)
                {
                    AddThread();
                }
            }
        }
    }

    private void Work()
    {
        IsWorker = true;
        while (Take() is { } work)
        {
            ExceptionGuard.Run(work);
        }
    }

    private Action? Take()
    {
        lock (_queue)
        {
            while (_queue.Count == 0)
            {
                _idle++;
                var wasWoken = Monitor.Wait(_queue, IdleTime);
                _idle--;
                if (!wasWoken && _queue.Count == 0)
                {
                    _threads--;
                    return null;
                }
            }

            _taken++;
            return _queue.Dequeue();
        }
    }
}
