namespace Hostwalk.Dns;

/// <summary>
/// Holds back the callers of exchanges that end while a port reads its replies. A caller's code may block, so it must not
/// run until the port listens again; after that the last of them can have this thread, and spare a switch to another.
/// </summary>
internal readonly ref struct Completions : IDisposable
{
    [ThreadStatic]
    private static bool IsGathering;

    [ThreadStatic]
    private static IThreadPoolWorkItem? Held;

    public static Completions Gather()
    {
        IsGathering = true;
        return default;
    }

    public static void Add(IThreadPoolWorkItem completion)
    {
        var due = IsGathering ? Held : completion;
        Held = IsGathering ? completion : null;
        if (due is not null)
        {
            ThreadPool.UnsafeQueueUserWorkItem(due, preferLocal: true);
        }
    }

    public void Dispose()
    {
        var last = Held;
        (IsGathering, Held) = (false, null);
        last?.Execute();
    }
}
