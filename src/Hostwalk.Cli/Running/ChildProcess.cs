using System.Runtime.InteropServices;
using System.Text;
using Hostwalk.Threading;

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
    private const int ChildEnded = 17;

    // HUP, INT, QUIT, USR1, USR2, ALRM, TERM, WINCH, PWR, and the real-time signals that the runtime leaves free.
    private static readonly int[] PassedOn = [1, 2, 3, 10, 12, 14, 15, 28, 30, .. Enumerable.Range(36, 29)];

    // timeout(1) sends a signal to this process, and at once to its group. Those count as one, as they do to the kernel.
    private static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(20);

    private readonly Lock _lock = new();
    private readonly List<int> _early = [];
    private readonly HashSet<int> _settling = [];
    private readonly PosixSignalRegistration[] _registrations;
    private GroupSignalDetector? _detector;
    private int? _id;

    public ChildProcess()
    {
        // While SIGCHLD is ignored, the kernel keeps no exit code.
        Posix.SetHandler(ChildEnded, 0);
        _registrations = Array.ConvertAll(PassedOn, signal =>
            PosixSignalRegistration.Create((PosixSignal)signal, context => OnSignal(context, signal))
        );
    }

    /// <summary>Whether this process has more to write to standard output.</summary>
    public bool KeepsOutput { get; init; }

    /// <summary>Starts it, and returns zero or the error number.</summary>
    public int Start(string path, Invocation invocation)
    {
        lock (_lock)
        {
            _detector = GroupSignalDetector.Start();
            var error = new Launch(path, invocation).Start(out var id);
            if (error == Posix.NotExecutable)
            {
                // As with execvp, a file that is neither a program nor starts with #! is a shell script.
                byte[][] words = ["/bin/sh"u8.ToArray(), Encoding.UTF8.GetBytes(path), .. invocation.Words[1..]];
                error = new Launch("/bin/sh", invocation with { Words = words }).Start(out id);
            }

            IgnoredSignals.Hear(PassedOn);
            _id = error == 0 ? id : null;
            _early.ForEach(Signal);
            return error;
        }
    }

    public Ending Wait()
    {
        ExceptionGuard.Run(LetGoOfPipes);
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

    public void Dispose()
    {
        lock (_lock)
        {
            _detector?.Dispose();
            _detector = null;
        }

        Array.ForEach(_registrations, registration => registration.Dispose());
    }

    // When the program closes its input or its output, the other end must see that. The runtime has copies of both.
    private void LetGoOfPipes()
    {
        static string? TargetOf(string descriptor) => new FileInfo($"/proc/self/fd/{descriptor}").LinkTarget;

        string?[] kept = [TargetOf("2"), KeepsOutput ? TargetOf("1") : null];
        var pipes = new[] { TargetOf("0"), TargetOf("1") }.Where(target => target is [not '/', ..]).Except(kept).ToArray();
        using var nowhere = File.OpenHandle("/dev/null", FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
        foreach (var descriptor in Directory.GetFileSystemEntries("/proc/self/fd").Select(path => Path.GetFileName(path)))
        {
            if (pipes.Contains(TargetOf(descriptor)))
            {
                _ = Posix.Copy((int)nowhere.DangerousGetHandle(), int.Parse(descriptor, provider: null));
            }
        }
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

            var isFirst = _settling.Add(signal);
            if (!isFirst)
            {
                return;
            }
        }

        Thread.Sleep(Settling);
        lock (_lock)
        {
            _settling.Remove(signal);
            PassOn(signal);
        }
    }

    // A second Ctrl-C or SIGTERM means "at once" to many programs, so none must get one twice.
    private void PassOn(int signal)
    {
        if (_detector?.Has(signal) != true)
        {
            Signal(signal);
            return;
        }

        // Another signal that it holds has yet to be looked for.
        if (_settling.Count == 0)
        {
            _detector.Dispose();
            _detector = GroupSignalDetector.Start();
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
