using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace Hostwalk.Platform;

/// <summary>
/// As <see cref="ValueTask{T}"/>, for the inside of a look-up, which must end while the thread pool is stalled. A task goes to
/// the pool if it ends just as it is awaited. A job always goes on where it ended, and carries no context. Await it once.
/// </summary>
[AsyncMethodBuilder(typeof(JobBuilder<>))]
internal readonly struct Job<T> : ICriticalNotifyCompletion
{
    private readonly Promise<T>? _promise;
    private readonly T _result;

    public Job(T result) => _result = result;

    public Job(Promise<T> promise)
    {
        _promise = promise;
        _result = default!;
    }

    public bool IsCompleted => _promise is null || _promise.IsKept;

    public Job<T> GetAwaiter() => this;

    public T GetResult() => _promise is null ? _result : _promise.Take();

    public void OnCompleted(Action continuation) => _promise!.Then(continuation);

    public void UnsafeOnCompleted(Action continuation) => _promise!.Then(continuation);
}

/// <summary>The result that a <see cref="Job{T}"/> waits for. Only the first to be given counts.</summary>
internal class Promise<T>
{
    private static readonly Action Kept = () => { };

    private Action? _next;
    private bool _isClaimed;
    private T _result = default!;
    private ExceptionDispatchInfo? _fault;

    public bool IsKept => ReferenceEquals(Volatile.Read(ref _next), Kept);

    public void Keep(T result) => Settle(result, null);

    public void Break(Exception fault) => Settle(default!, ExceptionDispatchInfo.Capture(fault));

    public void Then(Action next)
    {
        var wasKept = Interlocked.CompareExchange(ref _next, next, null) is not null;
        if (wasKept)
        {
            next();
        }
    }

    public virtual T Take()
    {
        _fault?.Throw();
        return _result;
    }

    /// <summary>Makes it new again, once its result has been taken.</summary>
    protected void Reset()
    {
        _next = null;
        _isClaimed = false;
        _result = default!;
    }

    private void Settle(T result, ExceptionDispatchInfo? fault)
    {
        var wasClaimed = Interlocked.Exchange(ref _isClaimed, true);
        if (wasClaimed)
        {
            return;
        }

        _result = result;
        _fault = fault;
        var next = Interlocked.Exchange(ref _next, Kept);
        next?.Invoke();
    }
}
