namespace Hostwalk.Host;

/// <summary>
/// What goes on when an <see cref="InlineTask{T}"/> completes. Unlike a delegate, it needs no object of its own.
/// </summary>
internal interface IContinuation
{
    void Resume();
}

/// <summary>All that a method which returns an <see cref="InlineTask{T}"/> may await.</summary>
internal interface IInlineAwaiter
{
    void ContinueWith(IContinuation continuation);
}

internal sealed class ActionContinuation(Action action) : IContinuation
{
    public static ActionContinuation Nothing { get; } = new(() => { });

    public void Resume() => action();
}
