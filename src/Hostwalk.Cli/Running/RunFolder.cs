using System.Runtime.CompilerServices;
using System.Runtime.Versioning;
using System.Text;
using Hostwalk.Clients;
using Hostwalk.Host;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Cli.Running;

/// <summary>
/// The temporary folder that holds the module and the socket for one run. Any user may load the module, so that a child who
/// changes user still starts cleanly. No other can list the folder, since the names must stay secret: once it is gone, anyone may
/// make another in its place, and a process that has kept the variables would preload from there.
/// </summary>
/// <param name="Module">The module's path.</param>
[SupportedOSPlatform("linux")]
internal sealed record RunFolder(string Module)
{
    private const int LongestSocketPath = 107;
    private const short UnixFamily = 1;
    private const int StreamCloseOnExec = 1 | Libc.ReadOnlyCloseOnExec;
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;
    private const UnixFileMode Enterable =
        Private | UnixFileMode.UserExecute | UnixFileMode.GroupExecute | UnixFileMode.OtherExecute;
    private const UnixFileMode Loadable = Enterable | UnixFileMode.GroupRead | UnixFileMode.OtherRead;

    private string Folder => Path.GetDirectoryName(Module)!;

    private string Socket => Path.Join(Folder, "socket");

    private string HostsFile => $"{Socket}.hosts";

    // The loader splits LD_PRELOAD at blanks and colons, and expands what follows a dollar sign.
    private bool HasUsableNames => !Module.AsSpan().ContainsAny(" :$") && Encoding.UTF8.GetByteCount(Socket) <= LongestSocketPath;

    /// <summary>Null if no place for temporary files can be written to and executed from.</summary>
    public static RunFolder? Create(Stream module)
    {
        string?[] places =
        [
            Environment.GetEnvironmentVariable("TMPDIR"),
            "/tmp",
            "/var/tmp",
            "/dev/shm",
            Environment.GetEnvironmentVariable("XDG_RUNTIME_DIR"),
        ];
        var parents = places.OfType<string>().Where(place => Path.IsPathRooted(place) && Directory.Exists(place)).ToArray();
        foreach (var parent in parents.Where(IsOpenToAll).Union(parents))
        {
            var folder = new RunFolder(Path.Join(parent, $"hostwalk-{Secret(6)}", $"{Secret(12)}.so"));
            var isFilled = folder.HasUsableNames && ProcessFiles.OrDefault(() => folder.Fill(module));
            if (isFilled)
            {
                return folder;
            }

            folder.Delete();
        }

        return null;
    }

    /// <summary>Whether an environment preloads the module of the run that it names, which may be one inside this.</summary>
    public static bool IsEnrolled(Func<string, string?> variable) =>
        Path.GetDirectoryName(variable("HOSTWALK_RUN_SOCKET")) is { } folder
        && variable("LD_PRELOAD")?.Contains($"{folder}/", StringComparison.Ordinal) == true;

    /// <summary>Makes the socket, on which questions queue until the helper has started. Null if that fails.</summary>
    public unsafe SafeFileHandle? Listen()
    {
        byte[] address = [.. BitConverter.GetBytes(UnixFamily), .. Encoding.UTF8.GetBytes(Socket), 0];
        var socket = new SafeFileHandle(Libc.Socket(UnixFamily, StreamCloseOnExec, 0), ownsHandle: true);
        fixed (byte* start = address)
        {
            if (socket.IsInvalid || Libc.Bind(socket, start, address.Length) != 0)
            {
                socket.Dispose();
                return null;
            }
        }

        File.SetUnixFileMode(Socket, Private);
        _ = Posix.Listen(socket, int.MaxValue);
        return socket;
    }

    /// <summary>Where the copy of an input lies, if it has one.</summary>
    public string InputPath(string name) => Path.Join(Folder, name);

    public void KeepInput(string name, ReadOnlySpan<byte> content)
    {
        using var file = CreatePrivately(InputPath(name));
        file.Write(content);
    }

    /// <summary>
    /// Writes the file that the module mounts over /etc/hosts. A program that has the last one mounted keeps that.
    /// </summary>
    [MethodImpl(MethodImplOptions.Synchronized)]
    public bool TryKeepHostsFile(byte[] content) =>
        ProcessFiles.OrDefault(() =>
        {
            // Replacing it would fail a mount that is under way.
            if (File.Exists(HostsFile) && File.ReadAllBytes(HostsFile).AsSpan().SequenceEqual(content))
            {
                return true;
            }

            var draft = Secret(6);
            KeepInput(draft, content);
            File.SetUnixFileMode(InputPath(draft), Private | UnixFileMode.GroupRead | UnixFileMode.OtherRead);
            File.Move(InputPath(draft), HostsFile, overwrite: true);
            return true;
        });

    // The user's own libraries stay first, as sanitizers insist on that. Of two modules glibc would call the first.
    public Invocation Enrol(Invocation invocation)
    {
        var outer = Path.GetDirectoryName(Environment.GetEnvironmentVariable("HOSTWALK_RUN_SOCKET"));
        var own = (Environment.GetEnvironmentVariable("LD_PRELOAD") ?? "").Split(
            [':', ' '],
            StringSplitOptions.RemoveEmptyEntries
        );
        var kept = own.Where(library => outer is null || Path.GetDirectoryName(library) != outer);

        // The module sets the same default, but a program's own defaults hide that.
        var sanitizer = $"verify_asan_link_order=0:{Environment.GetEnvironmentVariable("ASAN_OPTIONS")}";
        return invocation
            .With("ASAN_OPTIONS", sanitizer.TrimEnd(':'))
            .With("LD_PRELOAD", string.Join(':', kept.Append(Module)))
            .With("HOSTWALK_RUN_SOCKET", Socket)
            .With("HOSTWALK_RUN_SOURCES", HookModule.HookedLine());
    }

    public void Delete() =>
        ProcessFiles.OrDefault(() =>
        {
            Directory.Delete(Folder, recursive: true);
            return true;
        });

    private static bool IsOpenToAll(string folder) =>
        File.GetUnixFileMode(folder).HasFlag(UnixFileMode.OtherExecute)
        && (Path.GetDirectoryName(folder) is not { } parent || IsOpenToAll(parent));

    private static string Secret(int length)
    {
        var bytes = new byte[length];
        Entropy.Fill(bytes);
        return Convert.ToHexStringLower(bytes);
    }

    private static FileStream CreatePrivately(string path) =>
        new(
            path,
            new FileStreamOptions
            {
                Mode = FileMode.CreateNew,
                Access = FileAccess.Write,
                UnixCreateMode = Private,
            }
        );

    // The modes are set afterwards, since the umask would narrow them.
    private bool Fill(Stream module)
    {
        Directory.CreateDirectory(Folder, Private | UnixFileMode.UserExecute);
        using (var file = CreatePrivately(Module))
        {
            module.Position = 0;
            module.CopyTo(file);
        }

        File.SetUnixFileMode(Module, Loadable);
        File.SetUnixFileMode(Folder, Enterable);
        return Posix.Access(Module, Posix.MayExecute) == 0;
    }
}
