using System.Runtime.Versioning;
using System.Text;
using Hostwalk.Hooking;
using Hostwalk.Interop;
using Hostwalk.Threading;

namespace Hostwalk.Cli.Running;

/// <summary>
/// The user's private folder that holds the module and the socket for one run. Their names are secret: once the folder is
/// gone, anyone may make another in its place, and a child that outlives the run would still preload from there.
/// </summary>
[SupportedOSPlatform("linux")]
internal sealed class RunFolder : IDisposable
{
    private const int LongestSocketPath = 107;
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;

    private readonly string _folder;

    private RunFolder(string parent)
    {
        _folder = Path.Join(parent, $"hostwalk-{Secret(6)}");
        Module = Path.Join(_folder, $"{Secret(12)}.so");
        Socket = Path.Join(_folder, Secret(12));
    }

    public string Module { get; }

    public string Socket { get; }

    /// <summary>Null if no place for temporary files can be written to and executed from.</summary>
    public static RunFolder? Create(Stream module)
    {
        string?[] parents =
        [
            Environment.GetEnvironmentVariable("XDG_RUNTIME_DIR"),
            Environment.GetEnvironmentVariable("TMPDIR"),
            "/tmp",
            "/var/tmp",
            "/dev/shm",
        ];
        foreach (var parent in parents.Where(parent => Path.IsPathRooted(parent) && Directory.Exists(parent)))
        {
            var folder = new RunFolder(parent!);
            var isFilled = folder.HasUsableNames && folder.TryFill(module);
            if (isFilled)
            {
                return folder;
            }

            folder.Dispose();
        }

        return null;
    }

    // The user's own libraries stay first, as sanitizers insist on that. Of two modules glibc would call the first.
    public Invocation Enrol(Invocation invocation)
    {
        var outer = Path.GetDirectoryName(Environment.GetEnvironmentVariable("HOSTWALK_RUN_SOCKET"));
        var own = (Environment.GetEnvironmentVariable("LD_PRELOAD") ?? "").Split(
            [':', ' '],
            StringSplitOptions.RemoveEmptyEntries
        );
        var kept = own.Where(library => outer is null || Path.GetDirectoryName(library) != outer);
        return invocation
            .With("LD_PRELOAD", string.Join(':', kept.Append(Module)))
            .With("HOSTWALK_RUN_SOCKET", Socket)
            .With("HOSTWALK_RUN_SOURCES", HookModule.HookedLine());
    }

    public void Dispose() => ExceptionGuard.Run(() => Directory.Delete(_folder, recursive: true));

    // The loader splits LD_PRELOAD at blanks and colons, and expands what follows a dollar sign.
    private bool HasUsableNames => !Module.AsSpan().ContainsAny(" :$") && Encoding.UTF8.GetByteCount(Socket) <= LongestSocketPath;

    private static string Secret(int length)
    {
        var bytes = new byte[length];
        Entropy.Fill(bytes);
        return Convert.ToHexStringLower(bytes);
    }

    private bool TryFill(Stream module)
    {
        try
        {
            Directory.CreateDirectory(_folder, OwnerOnly);
            using var file = new FileStream(
                Module,
                new FileStreamOptions
                {
                    Mode = FileMode.CreateNew,
                    Access = FileAccess.Write,
                    UnixCreateMode = OwnerOnly,
                }
            );
            module.Position = 0;
            module.CopyTo(file);
            file.Flush();
            return Posix.Access(Module, Posix.MayExecute) == 0;
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
