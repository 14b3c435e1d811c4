namespace Hostwalk.Platform;

/// <summary>
/// A bounded set of threads for calls that block, so that the thread pool never waits on one. Idle threads end.
/// </summary>
internal sealed class WorkerThreads(string name, int limit)
{
    private static readonly TimeSpan IdleTime = TimeSpan.FromSeconds(30);

    private readonly Queue<Action> _queue = new();
    private int _threads;
    private int _idle;

    /// <summary>Cancellation releases the caller at once; work that has begun cannot be stopped, and runs to its end.</summary>
    public async Task<T> RunAsync<T>(Func<T> work, CancellationToken cancellation)
    {
        var task = new Task<T>(work, cancellation, TaskCreationOptions.RunContinuationsAsynchronously);
        Enqueue(() =>
        {
            try
            {
                task.RunSynchronously(TaskScheduler.Default);
            }
            catch (InvalidOperationException) when (task.IsCanceled)
            {
                // It was cancelled while it waited its turn.
            }
        });
        return await task.WaitAsync(cancellation).ConfigureAwait(false);
    }

    private void Enqueue(Action work)
    {
        lock (_queue)
        {
            _queue.Enqueue(work);
            Monitor.Pulse(_queue);
            if (_queue.Count > _idle && _threads < limit)
            {
                new Thread(Work) { Name = name, IsBackground = true }.UnsafeStart();
                _threads++;
            }
        }
    }

    private void Work()
    {
        while (Take() is { } work)
        {
            work();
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

            return _queue.Dequeue();
        }
    }
}
