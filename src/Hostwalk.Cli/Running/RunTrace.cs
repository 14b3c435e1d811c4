using System.Net.Sockets;
using System.Text;
using Hostwalk.Clients;

namespace Hostwalk.Cli.Running;

/// <summary>One look-up of a program's.</summary>
internal sealed record Served(int ProcessId, HookQuestion Question, Resolution Resolution, TimeSpan Elapsed);

/// <summary>Tells of each look-up as it ends, in JSON or in words. Any thread may call it.</summary>
internal sealed class RunTrace(Stream stream, bool isJson) : IDisposable
{
    public const string StandardError = "-";

    private readonly Lock _lock = new();
    private readonly JsonLines _lines = new();

    /// <summary>The descriptor for the value of <c>--trace</c>; null if it names a stream that is closed.</summary>
    public static int? Open(string path)
    {
        // Opened anew, a redirected stream would have a position of its own, and overwrite what the program prints.
        int? standard = path switch
        {
            "/dev/stdout" or "/dev/fd/1" or "/proc/self/fd/1" => 1,
            StandardError or "/dev/stderr" or "/dev/fd/2" or "/proc/self/fd/2" => 2,
            _ => null,
        };
        if (standard is { } descriptor)
        {
            return Posix.IsInherited(descriptor) ? descriptor : null;
        }

        try
        {
            using var file = File.OpenHandle(path, FileMode.Create, FileAccess.Write, FileShare.ReadWrite);
            return Posix.Copy((int)file.DangerousGetHandle());
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"{path}: The trace cannot be written: {exception.Message}");
        }
    }

    public void Add(Served served)
    {
        using var scope = _lock.EnterScope();
        try
        {
            stream.Write(isJson ? AsJson(served) : Encoding.UTF8.GetBytes($"hostwalk: {Escaping.Escape(InWords(served))}\n"));
        }
        catch (IOException)
        {
            // The program must still get its answer.
        }
    }

    public void Dispose() => _lines.Dispose();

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

    private ReadOnlySpan<byte> AsJson(Served served)
    {
        _lines
            .Start()
            .Resolution(served.Resolution)
            .Text("family", KindOf(served))
            .Number("pid", served.ProcessId)
            .Milliseconds(served.Elapsed);
        return _lines.End();
    }
}
