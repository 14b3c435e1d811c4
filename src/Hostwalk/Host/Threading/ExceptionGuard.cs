namespace Hostwalk.Host;

/// <summary>
/// Runs code whose exception has no caller to go to: a user's callback, or work at the top of a thread or a timer, where it
/// would end the process. The exception is reported instead. Any thread may call it.
/// </summary>
internal static class ExceptionGuard
{
    [ThreadStatic]
    private static bool IsReporting;

    /// <summary>
    /// Raised for each exception, on the thread that caught it, which may hold a lock. A handler must not block.
    /// </summary>
    public static event Action<Exception>? Caught;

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
        catch (Exception exception)
        {
            Report(exception);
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

    /// <summary>Tells the event source and the handlers of <see cref="Caught"/>. It does not throw.</summary>
    public static void Report(Exception exception)
    {
        if (IsReporting)
        {
            return;
        }

        RunAsReport(static exception => HostwalkEventSource.Log.ExceptionCaught(exception.ToString()), exception);
        foreach (var handler in Delegate.EnumerateInvocationList(Caught))
        {
            RunAsReport(handler, exception);
        }
    }

    /// <summary>
    /// Runs code that reports an exception. What that throws is dropped, or a broken logger would report for ever.
    /// </summary>
    public static void RunAsReport(Action<Exception> report, Exception exception)
    {
        IsReporting = true;
        Run(report, exception);
        IsReporting = false;
    }
}
