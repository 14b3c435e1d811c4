using System.Runtime.InteropServices;

[assembly: DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]

namespace Hostwalk.Cli.Running;

/// <summary>The Linux calls that <c>run</c> takes. .NET has no way to replace a process, or to detach one.</summary>
internal static unsafe partial class Posix
{
    public const int NoEntry = 2;
    public const int Interrupted = 4;
    public const int MayExecute = 1;
    public const int FirstFreeDescriptor = 3;
    public const int OpenFiles = 7; // RLIMIT_NOFILE

    private const string Library = "libc";
    private const string NativeBinary = "hostwalk_start"; // src/native/command/start.c
    private const int GetFlags = 1;
    private const int CopyCloseOnExec = 1030;

    /// <summary>Whether a descriptor came from this process's parent. The runtime opens its own to be closed on exec.</summary>
    public static bool IsInherited(int descriptor) => Control(descriptor, GetFlags, 0) == 0;

    /// <summary>A copy that is no standard stream, and is closed on exec.</summary>
    public static int Copy(int descriptor) => Control(descriptor, CopyCloseOnExec, FirstFreeDescriptor);

    [LibraryImport(Library, EntryPoint = "execvpe", SetLastError = true)]
    public static partial int Execute(nint file, ReadOnlySpan<nint> words, ReadOnlySpan<nint> variables);

    [LibraryImport(Library, EntryPoint = "posix_spawn", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Spawn(
        out int process,
        string path,
        void* actions,
        void* attributes,
        ReadOnlySpan<nint> words,
        ReadOnlySpan<nint> variables
    );

    [LibraryImport(NativeBinary, EntryPoint = "hostwalk_spawn_detached", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int SpawnDetached(
        out int starter,
        string path,
        void* actions,
        void* attributes,
        ReadOnlySpan<nint> words,
        ReadOnlySpan<nint> variables
    );

    [LibraryImport(NativeBinary, EntryPoint = "hostwalk_restore_signals")]
    public static partial void RestoreSignals();

    [LibraryImport(Library, EntryPoint = "posix_spawnattr_init")]
    public static partial int InitAttributes(void* attributes);

    [LibraryImport(Library, EntryPoint = "posix_spawnattr_setflags")]
    public static partial int SetSpawnFlags(void* attributes, short flags);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_addclose")]
    public static partial int AddClose(void* actions, int descriptor);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_init")]
    public static partial int InitActions(void* actions);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_adddup2")]
    public static partial int AddCopy(void* actions, int from, int to);

    [LibraryImport(Library, EntryPoint = "waitpid", SetLastError = true)]
    public static partial int Wait(int process, out int status, int options);

    [LibraryImport(Library, EntryPoint = "signal")]
    public static partial nint SetHandler(int signal, nint handler);

    [LibraryImport(Library, EntryPoint = "prlimit")]
    public static partial int SwapLimit(int process, int resource, ulong* next, ulong* last);

    [LibraryImport(Library, EntryPoint = "listen")]
    public static partial int Listen(SafeHandle socket, int backlog);

    [LibraryImport(Library, EntryPoint = "fcntl")]
    private static partial int Control(int descriptor, int command, int argument);

    [LibraryImport(Library, EntryPoint = "syscall")]
    public static partial nint SystemCall(nint number, nint first, nint second);

    [LibraryImport(Library, EntryPoint = "access", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Access(string path, int mode);

    [LibraryImport(Library, EntryPoint = "getppid")]
    public static partial int ParentId();

    [LibraryImport(Library, EntryPoint = "geteuid")]
    public static partial uint UserId();

    [LibraryImport(Library, EntryPoint = "getegid")]
    public static partial uint GroupId();
}
