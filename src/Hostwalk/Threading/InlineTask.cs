using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace Hostwalk.Threading;

/// <summary>
/// As <see cref="ValueTask{T}"/>, for the inside of a look-up, which must end while the thread pool is stalled. A task goes to
/// the pool if it ends just as it is awaited. A job always goes on where it ended, and carries no context. Await it once.
/// </summary>
[AsyncMethodBuilder(typeof(InlineTaskBuilder<>))]
internal readonly struct InlineTask<T> : ICriticalNotifyCompletion
{
    private readonly InlineTaskSource<T>? _source;
    private readonly T _result;

    public InlineTask(T result) => _result = result;

    public InlineTask(InlineTaskSource<T> source)
    {
        _source = source;
        _result = default!;
    }

    public bool IsCompleted => _source is null || _source.IsCompleted;

    public InlineTask<T> GetAwaiter() => this;

    public T GetResult() => _source is null ? _result : _source.Take();

    public void OnCompleted(Action continuation) => _source!.Then(continuation);

    public void UnsafeOnCompleted(Action continuation) => _source!.Then(continuation);
}

/// <summary>The result that a <see cref="InlineTask{T}"/> waits for. Only the first to be given counts.</summary>
internal class InlineTaskSource<T>
{
    private static readonly Action Kept = () => { };

    private Action? _next;
    private bool _isClaimed;
    private T _result = default!;
    private ExceptionDispatchInfo? _fault;

    public bool IsCompleted => ReferenceEquals(Volatile.Read(ref _next), Kept);

    public void SetResult(T result) => Settle(result, null);

    public void SetException(Exception fault) => Settle(default!, ExceptionDispatchInfo.Capture(fault));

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
