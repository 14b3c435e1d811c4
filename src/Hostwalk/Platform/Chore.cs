namespace Hostwalk.Platform;

/// <summary>Work for the thread pool that no one waits for, and that cannot end the process.</summary>
internal sealed class Chore<T>(Action<T> work, T state) : IThreadPoolWorkItem
{
    public void Execute() => Shield.Run(work, state);
}
