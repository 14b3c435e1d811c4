using System.Net.Sockets;
using Hostwalk.Threading;

namespace Hostwalk.Cli.Running;

/// <summary>Tells of each look-up as it ends: in JSON to a file, or on standard error.</summary>
internal sealed class RunTrace(Stream? file, bool isJson, Terminal terminal) : IDisposable
{
    private readonly Lock _lock = new();
    private readonly JsonLines _lines = new();
    private bool _hasEnded;

    public static bool IsStandardOutput(string? path) => path is "/dev/stdout" or "/dev/fd/1" or "/proc/self/fd/1";

    /// <param name="path">A file, or <c>-</c>.</param>
    /// <param name="isJson">Whether standard error gets JSON too.</param>
    /// <param name="terminal">Has standard error.</param>
    public static RunTrace Open(string path, bool isJson, Terminal terminal)
    {
        try
        {
            var file = OpenFile(path);
            return new(file, isJson || file is not null, terminal);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"{path}: The trace cannot be written: {exception.Message}");
        }
    }

    public void Add(Served served)
    {
        lock (_lock)
        {
            try
            {
                Write(served);
            }
            catch (IOException exception)
            {
                // The program must still get its answer.
                _hasEnded = true;
                ExceptionGuard.Run(terminal.Complain, $"The trace ends here: {exception.Message}");
            }
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _hasEnded = true;
            file?.Dispose();
            _lines.Dispose();
        }
    }

    // Opened anew, a redirected stream would have a position of its own, and overwrite what the program prints.
    private static Stream? OpenFile(string path) =>
        path switch
        {
            "-" => null,
            _ when IsStandardOutput(path) => Console.OpenStandardOutput(),
            "/dev/stderr" or "/dev/fd/2" or "/proc/self/fd/2" => Console.OpenStandardError(),
            _ => new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0),
        };

    private static string KindOf(Served served) =>
        served.Question switch
        {
            { Address: not null } => "reverse",
            { Family: AddressFamily.InterNetwork } => "ipv4",
            { Family: AddressFamily.InterNetworkV6 } => "ipv6",
            _ => "any",
        };

    private static string InWords(Served served)
    {
        var resolution = served.Resolution;
        var found = served.Question.Address is null ? string.Join(' ', resolution.Addresses) : resolution.CanonicalName;
        var outcome = resolution.Reason is null ? found : $"{Words.Outcome(resolution).Text}: {resolution.Reason}";
        string?[] facts = [KindOf(served), resolution.Source, Words.Of(served.Elapsed)];
        return $"[{served.ProcessId}] {resolution.Name} → {outcome}  ({string.Join(", ", facts.OfType<string>())})";
    }

    private void Write(Served served)
    {
        if (_hasEnded)
        {
            return;
        }

        if (!isJson)
        {
            terminal.Complain(InWords(served));
            return;
        }

        _lines
            .Start()
            .Resolution(served.Resolution)
            .Text("family", KindOf(served))
            .Number("pid", served.ProcessId)
            .Milliseconds(served.Elapsed);
        if (file is null)
        {
            terminal.Error.Write(System.Text.Encoding.UTF8.GetString(_lines.End()));
            return;
        }

        file.Write(_lines.End());
    }
}
