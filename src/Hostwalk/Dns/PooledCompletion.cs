using System.Threading.Tasks.Sources;

namespace Hostwalk.Dns;

/// <summary>Something that can be awaited once and then used again, so that waiting allocates nothing.</summary>
internal abstract class PooledCompletion<T> : IValueTaskSource<T>, IThreadPoolWorkItem
    where T : struct
{
    private ManualResetValueTaskSourceCore<T> _core;
    private T _result;

    protected ValueTask<T> Task => new(this, _core.Version);

    void IThreadPoolWorkItem.Execute() => _core.SetResult(_result);

    T IValueTaskSource<T>.GetResult(short token)
    {
        var result = _core.GetResult(token);
        _core.Reset();
        Recycle();
        return result;
    }

    ValueTaskSourceStatus IValueTaskSource<T>.GetStatus(short token) => _core.GetStatus(token);

    void IValueTaskSource<T>.OnCompleted(
        Action<object?> next,
        object? state,
        short token,
        ValueTaskSourceOnCompletedFlags flags
    ) => _core.OnCompleted(next, state, token, flags);

    /// <summary>Ends the wait. The waiter resumes later, so this is safe under a lock.</summary>
    protected void Complete(T result)
    {
        _result = result;
        Completions.Add(this);
    }

    /// <summary>Called once the waiter has taken the result.</summary>
    protected abstract void Recycle();
}
