using System.Runtime.InteropServices;
using System.Text;

namespace Hostwalk.Cli.Running;

/// <summary>How a program ended.</summary>
/// <param name="Code">Its exit code, as a shell shows it.</param>
/// <param name="Signal">The signal that ended it; zero if it exited.</param>
internal readonly record struct Ending(int Code, int Signal = 0)
{
    private const int CoreLimit = 4;

    /// <summary>Ends this process by the same signal, if there was one. A shell stops its script only for that.</summary>
    public void Imitate()
    {
        if (Signal != 0)
        {
            _ = Posix.SetLimit(CoreLimit, [0, 0]);
            Posix.SetHandler(Signal, 0);
            _ = Posix.Kill(Environment.ProcessId, Signal);
        }
    }
}

/// <summary>The program, in this process's group and on its streams. Signals that were meant for it are passed on.</summary>
internal sealed class ChildProcess : IDisposable
{
    private const int Interrupt = 2;
    private const int Quit = 3;
    private const int BrokenPipe = 13;
    private const int ChildEnded = 17;
    private const short SetsDefaultSignals = 4;
    private const int AttributeBytes = 512;
    private const int SignalSetWords = 16;

    // HUP, INT, QUIT, USR1, USR2, ALRM and TERM.
    private static readonly int[] PassedOn = [1, Interrupt, Quit, 10, 12, 14, 15];

    private readonly Lock _lock = new();
    private readonly List<int> _early = [];
    private readonly PosixSignalRegistration[] _registrations;
    private int? _id;

    public ChildProcess()
    {
        // While SIGCHLD is ignored, the kernel keeps no exit code.
        Posix.SetHandler(ChildEnded, 0);
        _registrations = Array.ConvertAll(
            PassedOn,
            signal => PosixSignalRegistration.Create((PosixSignal)signal, context => OnSignal(context, signal))
        );
    }

    /// <summary>Starts it, and returns zero or the error number.</summary>
    public int Start(string path, Invocation invocation)
    {
        lock (_lock)
        {
            var error = Spawn(path, invocation, out var id);
            if (error == Posix.NotExecutable)
            {
                // As with execvp, a file that is neither a program nor starts with #! is a shell script.
                byte[][] words = ["/bin/sh"u8.ToArray(), Encoding.UTF8.GetBytes(path), .. invocation.Words[1..]];
                error = Spawn("/bin/sh", invocation with { Words = words }, out id);
            }

            _id = error == 0 ? id : null;
            _early.ForEach(Signal);
            return error;
        }
    }

    public Ending Wait()
    {
        int result;
        int status;
        do
        {
            result = Posix.Wait(_id!.Value, out status, 0);
        } while (result < 0 && Marshal.GetLastPInvokeError() == Posix.Interrupted);

        if (result < 0)
        {
            throw new IOException($"The program's exit code is lost: {Marshal.GetLastPInvokeErrorMessage()}.");
        }

        lock (_lock)
        {
            _id = null;
        }

        var signal = status & 0x7F;
        return signal == 0 ? new((status >> 8) & 0xFF) : new(128 + signal, signal);
    }

    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());

    private static unsafe int Spawn(string path, Invocation invocation, out int id)
    {
        // The runtime ignores SIGPIPE, and the program would inherit that.
        var attributes = stackalloc byte[AttributeBytes];
        var signals = stackalloc ulong[SignalSetWords];
        signals[0] = 1ul << (BrokenPipe - 1);
        _ = Posix.InitAttributes(attributes);
        _ = Posix.SetDefaultSignals(attributes, signals);
        _ = Posix.SetFlags(attributes, SetsDefaultSignals);

        // These few strings are left to the end of the process.
        nint[] words = [.. invocation.Words.Select(ToC), 0];
        nint[] variables = [.. invocation.Variables.Select(ToC), 0];
        fixed (nint* firstWord = words)
        fixed (nint* firstVariable = variables)
        {
            var file = (byte*)ToC(Encoding.UTF8.GetBytes(path));
            return Posix.Spawn(out id, file, null, attributes, (byte**)firstWord, (byte**)firstVariable);
        }
    }

    private static unsafe nint ToC(byte[] text)
    {
        var copy = NativeMemory.AllocZeroed((nuint)text.Length + 1);
        text.CopyTo(new Span<byte>(copy, text.Length));
        return (nint)copy;
    }

    // proc(5): after the command's name come the state, parent, group, session, terminal and the terminal's group.
    private static bool IsInForeground()
    {
        var fields = Hostwalk.Platform.Shield.Get(() => File.ReadAllText("/proc/self/stat").Split(") ")[^1].Split(' '));
        return fields is not null && fields[2] == fields[5];
    }

    private void OnSignal(PosixSignalContext context, int signal)
    {
        context.Cancel = true;
        lock (_lock)
        {
            if (_id is null)
            {
                _early.Add(signal);
                return;
            }

            // The terminal sends these to the whole group, and a second Ctrl-C means "at once" to many programs.
            if (signal is not (Interrupt or Quit) || !IsInForeground())
            {
                Signal(signal);
            }
        }
    }

    private void Signal(int signal)
    {
        if (_id is { } id)
        {
            _ = Posix.Kill(id, signal);
        }
    }
}
