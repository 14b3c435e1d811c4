using System.Runtime.ExceptionServices;

namespace Hostwalk.Threading;

/// <summary>Completes an <see cref="InlineTask{T}"/>. Any thread may call it, and only the first outcome counts.</summary>
internal class InlineTaskSource<T>
{
    private static readonly Action CompletedMarker = () => { };

    private Action? _continuation;
    private bool _hasOutcome;
    private T _result = default!;
    private ExceptionDispatchInfo? _exception;

    public bool IsCompleted => ReferenceEquals(Volatile.Read(ref _continuation), CompletedMarker);

    /// <summary>Runs the awaiter's continuation on this thread.</summary>
    public void SetResult(T result) => Complete(result, null);

    /// <inheritdoc cref="SetResult"/>
    public void SetException(Exception exception) => Complete(default!, ExceptionDispatchInfo.Capture(exception));

    public void OnCompleted(Action continuation)
    {
        var wasCompleted = Interlocked.CompareExchange(ref _continuation, continuation, null) is not null;
        if (wasCompleted)
        {
            continuation();
        }
    }

    public T GetResult()
    {
        _exception?.Throw();
        return _result;
    }

    private void Complete(T result, ExceptionDispatchInfo? exception)
    {
        var hadOutcome = Interlocked.Exchange(ref _hasOutcome, true);
        if (hadOutcome)
        {
            return;
        }

        _result = result;
        _exception = exception;
        var continuation = Interlocked.Exchange(ref _continuation, CompletedMarker);
        continuation?.Invoke();
    }
}
