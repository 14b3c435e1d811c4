namespace Hostwalk.Cli.Running;

/// <summary>
/// A signal that was ignored at the start, as under nohup(1), stays ignored in spite of a registration. The program inherits
/// that, as it should, but may then set a handler of its own, for which the signal must be passed on.
/// </summary>
internal static unsafe class IgnoredSignals
{
    // struct sigaction starts with its handler.
    private const int ActionWords = 32;
    private const nint Ignore = 1;

    /// <summary>Gives the ignored ones among these registered signals the runtime's handler, which the others have.</summary>
    public static void Hear(int[] registered)
    {
        var heard = Array.FindLast(registered, signal => !IsIgnored(signal));
        var action = stackalloc nint[ActionWords];
        if (Posix.SwapAction(heard, null, action) != 0)
        {
            return;
        }

        foreach (var signal in Array.FindAll(registered, IsIgnored))
        {
            _ = Posix.SwapAction(signal, action, null);
        }
    }

    private static bool IsIgnored(int signal)
    {
        var action = stackalloc nint[ActionWords];
        return Posix.SwapAction(signal, null, action) == 0 && action[0] == Ignore;
    }
}
