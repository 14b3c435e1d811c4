using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Hostwalk.Host;

/// <summary>What the compiler builds an async method with that returns an <see cref="InlineTask{T}"/>.</summary>
[SuppressMessage("Performance", "CA1822", Justification = "The compiler calls these on an instance.")]
internal struct InlineTaskBuilder<T>
{
    private InlineTaskSource<T>? _source;
    private T _result;

    public readonly InlineTask<T> Task => _source is null ? new(_result) : new(_source);

    public static InlineTaskBuilder<T> Create() => default;

    public readonly void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine => machine.MoveNext();

    public readonly void SetStateMachine(IAsyncStateMachine _) { }

    public void SetResult(T result)
    {
        _result = result;
        _source?.SetResult(result);
    }

    public void SetException(Exception exception)
    {
        _source ??= new();
        _source.SetException(exception);
    }

    public void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : IInlineAwaiter
        where TMachine : IAsyncStateMachine => awaiter.ContinueWith(Suspend(ref machine));

    public void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : IInlineAwaiter
        where TMachine : IAsyncStateMachine => awaiter.ContinueWith(Suspend(ref machine));

    private Suspended<TMachine> Suspend<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine
    {
        if (_source is Suspended<TMachine> known)
        {
            return known;
        }

        // This builder lies inside the machine, so it must know the source before the machine is copied.
        var suspended = new Suspended<TMachine>();
        _source = suspended;
        suspended.Machine = machine;
        return suspended;
    }

    /// <summary>The state of a method that waits, moved to the heap.</summary>
    private sealed class Suspended<TMachine> : InlineTaskSource<T>, IContinuation
        where TMachine : IAsyncStateMachine
    {
        public TMachine Machine = default!;

        public void Resume() => Machine.MoveNext();
    }
}
