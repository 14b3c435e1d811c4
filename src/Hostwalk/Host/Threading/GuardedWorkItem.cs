namespace Hostwalk.Host;

/// <summary>Work for the thread pool that no one waits for, and that cannot end the process.</summary>
internal sealed class GuardedWorkItem<T>(Action<T> work, T state) : IThreadPoolWorkItem
{
    public void Execute() => ExceptionGuard.Run(work, state);
}
