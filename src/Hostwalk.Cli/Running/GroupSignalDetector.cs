using System.Globalization;
using System.IO.Pipes;
using Hostwalk.Threading;

namespace Hostwalk.Cli.Running;

/// <summary>
/// An idle process in our group, with every signal blocked. A signal that is pending there was sent to the whole group, as by
/// Ctrl-C or timeout(1), so the program has it too. It is cat(1) on a pipe, and so ends with this process however that ends.
/// </summary>
internal sealed class GroupSignalDetector(int id, AnonymousPipeServerStream lifeline) : IDisposable
{
    private const string Pending = "ShdPnd:";
    private const int KillSignal = 9;

    /// <summary>Null if none can be had.</summary>
    public static GroupSignalDetector? Start() => ExceptionGuard.Get(StartOrThrow);

    public bool Has(int signal)
    {
        var line = ExceptionGuard.Get(() =>
            File.ReadLines($"/proc/{id}/status").First(each => each.StartsWith(Pending, StringComparison.Ordinal))
        );
        var signals = line is null
            ? 0
            : ulong.Parse(line.AsSpan(Pending.Length), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
        return ((signals >> (signal - 1)) & 1) != 0;
    }

    public void Dispose()
    {
        lifeline.Dispose();
        _ = Posix.Kill(id, KillSignal);
        _ = Posix.Wait(id, out _, 0);
    }

    private static GroupSignalDetector? StartOrThrow()
    {
        using var nowhere = File.OpenHandle("/dev/null", FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        var lifeline = new AnonymousPipeServerStream(PipeDirection.Out);
        var output = (int)nowhere.DangerousGetHandle();
        var launch = new Launch("/bin/cat", new(["cat"u8.ToArray()], []))
        {
            BlocksAllSignals = true,
            Streams = [(int)lifeline.ClientSafePipeHandle.DangerousGetHandle(), output, output],
        };
        var error = launch.Start(out var id);
        lifeline.DisposeLocalCopyOfClientHandle();
        if (error == 0)
        {
            return new(id, lifeline);
        }

        lifeline.Dispose();
        return null;
    }
}
