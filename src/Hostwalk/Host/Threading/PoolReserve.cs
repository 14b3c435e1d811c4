namespace Hostwalk.Host;

/// <summary>
/// Lets the thread pool start one more thread while one of its own blocks for work that needs the pool. Without that, a burst of
/// blocking callers takes every thread, and the work that they wait for stays in the queue behind the rest of them.
/// </summary>
internal readonly struct PoolReserve : IDisposable
{
    private static readonly Lock Gate = new();
    private static int Added;

    private readonly bool _isAdded;

    private PoolReserve(bool isAdded) => _isAdded = isAdded;

    /// <summary>Raises the pool's minimum by one until it is disposed, if the calling thread is of the pool.</summary>
    public static PoolReserve ForThisThread() => new(Thread.CurrentThread.IsThreadPoolThread && TryChange(+1));

    public void Dispose()
    {
        if (_isAdded)
        {
            TryChange(-1);
        }
    }

    private static bool TryChange(int change)
    {
        using var scope = Gate.EnterScope();
        if (Added + change > Limits.ThreadsPerSource)
        {
            return false;
        }

        ThreadPool.GetMinThreads(out var workers, out var completionPorts);
        var isChanged = ThreadPool.SetMinThreads(workers + change, completionPorts);
        Added += isChanged || change < 0 ? change : 0;
        return isChanged;
    }
}
