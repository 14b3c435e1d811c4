using System.Runtime.CompilerServices;

namespace Hostwalk.Host;

/// <summary>
/// An awaitable for the inside of a look-up, which must end even while the thread pool is stalled. A <see cref="Task"/> that
/// completes just as it is awaited queues its continuation to the pool. This one runs it on the completing thread, or at once,
/// and carries no execution context. It takes one awaiter.
/// </summary>
[AsyncMethodBuilder(typeof(InlineTaskBuilder<>))]
internal readonly struct InlineTask<T> : INotifyCompletion, IInlineAwaiter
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

    public T GetResult() => _source is null ? _result : _source.GetResult();

    public void ContinueWith(IContinuation continuation) => _source!.ContinueWith(continuation);

    public void OnCompleted(Action continuation) => ContinueWith(new ActionContinuation(continuation));

    /// <summary>A task whose continuations run on the pool, so that a caller's code cannot get the DNS thread.</summary>
    /// <param name="pool">Hands work to the pool.</param>
    public Task<T> AsTask(Action<IThreadPoolWorkItem> pool)
    {
        var completion = new TaskCompletionSource<T>();
        var task = this;
        if (IsCompleted)
        {
            CopyTo(completion);
        }
        else
        {
            OnCompleted(() => pool(new GuardedWorkItem<TaskCompletionSource<T>>(task.CopyTo, completion)));
        }

        return completion.Task;
    }

    private void CopyTo(TaskCompletionSource<T> completion)
    {
        try
        {
            completion.SetResult(GetResult());
        }
        catch (OperationCanceledException cancellation)
        {
            completion.SetCanceled(cancellation.CancellationToken);
        }
        catch (Exception exception)
        {
            completion.SetException(exception);
        }
    }
}
