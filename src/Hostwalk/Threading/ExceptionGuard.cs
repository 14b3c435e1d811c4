namespace Hostwalk.Threading;

/// <summary>
/// Runs code whose exception has nowhere to go: a stranger's callback, or work at the top of a thread or a timer, where it
/// would end the process. Even our own code can throw there, as when the runtime has no descriptor to load an assembly with.
/// </summary>
internal static class ExceptionGuard
{
    /// <summary>Whether it ran to its end.</summary>
    public static bool Run(Action work) => Run(static work => work(), work);

    /// <inheritdoc cref="Run(Action)"/>
    public static bool Run<T>(Action<T> work, T state)
    {
        try
        {
            work(state);
            return true;
        }
        catch (Exception)
        {
            return false;
        }
    }

    /// <summary>The result, or null if there was an exception.</summary>
    public static T? Get<T>(Func<T?> make)
        where T : class
    {
        T? made = null;
        Run(() => made = make());
        return made;
    }

    /// <summary>Starts a background thread. False if the system has none to give.</summary>
    public static bool StartThread(string name, Action work) =>
        Run(() => new Thread(() => Run(work)) { Name = name, IsBackground = true }.UnsafeStart());
}
