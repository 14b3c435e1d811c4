using System.Runtime.ExceptionServices;

namespace Hostwalk.Host;

/// <summary>Completes an <see cref="InlineTask{T}"/>. Any thread may call it, and only the first outcome counts.</summary>
internal class InlineTaskSource<T>
{
    // The awaiter's, until completion replaces it with the one that does nothing.
    private IContinuation? _continuation;
    private bool _hasOutcome;
    private T _result = default!;
    private ExceptionDispatchInfo? _exception;

    public bool IsCompleted => ReferenceEquals(Volatile.Read(ref _continuation), ActionContinuation.Nothing);

    /// <summary>Runs the awaiter's continuation on this thread.</summary>
    public void SetResult(T result) => Complete(result, null);

    /// <inheritdoc cref="SetResult"/>
    public void SetException(Exception exception) => Complete(default!, ExceptionDispatchInfo.Capture(exception));

    public void ContinueWith(IContinuation continuation)
    {
        var wasCompleted = Interlocked.CompareExchange(ref _continuation, continuation, null) is not null;
        if (wasCompleted)
        {
            continuation.Resume();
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
        var continuation = Interlocked.Exchange(ref _continuation, ActionContinuation.Nothing);
        continuation?.Resume();
    }
}
