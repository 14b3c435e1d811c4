using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

// Not in the program's own folder: the C library is the system's.
[assembly: DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]

namespace Hostwalk.Host;

/// <summary>The few Linux calls that .NET does not offer. None of them resolves a name.</summary>
internal static unsafe partial class Libc
{
    public const int CloneNewNet = 0x4000_0000;
    public const int CloneNewUts = 0x0400_0000;
    public const int ReadOnlyCloseOnExec = 0x8_0000;
    public const int UseHugePages = 14;

    private const string Library = "libc";
    private const nuint AtSecure = 23;
    private const int WorkingFolder = -100;
    private const int NoFollow = 0x100;
    private const uint BasicFields = 0x7FF;

    private static readonly bool HasStat = Has("statx");

    /// <summary>Whether the process gained privileges when it started, as a set-uid program does.</summary>
    public static bool IsSecureProcess => OperatingSystem.IsLinux() && GetAuxiliaryValue(AtSecure) != 0;

    /// <summary>Whether this program carries its own C library, which says nothing of the system's and loads no module.</summary>
    public static bool IsStatic => OperatingSystem.IsLinux() && !Exports("malloc");

    /// <summary>A compatibility layer such as gcompat has the first symbol too, while only musl has the second.</summary>
    public static bool IsGlibc => Exports("gnu_get_libc_version") && !Exports("__freadahead");

    public static bool Has(string function) => Exports(function) || IsStatic;

    /// <summary>Null if the system cannot tell. .NET's own call would start its telemetry first.</summary>
    public static string? HostName()
    {
        const int Longest = 255;
        var name = stackalloc byte[Longest + 1];
        return OperatingSystem.IsLinux() && GetHostName(name, Longest) == 0 ? Marshal.PtrToStringUTF8((nint)name) : null;
    }

    /// <summary>Null if the file is missing or out of reach, or the system cannot tell.</summary>
    public static FileStatus? StatusOf(string path, bool followsLink = true) =>
        HasStat && Stat(WorkingFolder, path, followsLink ? 0 : NoFollow, BasicFields, out var status) == 0 ? status : null;

    /// <summary>The soft limit on open descriptors. Other systems count as having none.</summary>
    public static ulong DescriptorLimit()
    {
        const int OpenFiles = 7; // RLIMIT_NOFILE
        var limits = stackalloc nuint[2];
        var isKnown = OperatingSystem.IsLinux() && Environment.Is64BitProcess && GetLimit(OpenFiles, limits) == 0;
        return isKnown ? limits[0] : ulong.MaxValue;
    }

    /// <summary>
    /// Opens a file for reading as if a folder were the root, in one step (openat2(2), since Linux 5.6). It does not wait for a
    /// pipe's writer. A failure gives -1, and leaves its error number.
    /// </summary>
    public static int OpenInRoot(SafeFileHandle folder, string path)
    {
        const int OpenAt2 = 437;
        const ulong NoWaiting = 0x800;
        const ulong ResolveInRoot = 0x10;
        ReadOnlySpan<ulong> how = [ReadOnlyCloseOnExec | NoWaiting, 0, ResolveInRoot];
        return (int)OpenAt(OpenAt2, folder, path, how, how.Length * sizeof(ulong));
    }

    [LibraryImport(Library, EntryPoint = "syscall", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint OpenAt(nint call, SafeFileHandle folder, string path, ReadOnlySpan<ulong> how, nint length);

    private static bool Exports(string function) =>
        OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), function, out _);

    [LibraryImport(Library, EntryPoint = "if_nametoindex", StringMarshalling = StringMarshalling.Utf8)]
    public static partial uint InterfaceIndex(string name);

    [LibraryImport(Library, EntryPoint = "if_indextoname")]
    public static partial nint InterfaceName(uint index, Span<byte> into);

    [LibraryImport(Library, EntryPoint = "getxattr", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint GetAttribute(string path, string name, Span<byte> into, nuint length);

    [LibraryImport(Library, EntryPoint = "setns", SetLastError = true)]
    public static partial int SetNamespace(SafeFileHandle file, int kind);

    [LibraryImport(Library, EntryPoint = "sendmmsg", SetLastError = true)]
    public static partial int SendMessages(int socket, MessageHeader* messages, uint count, int flags);

    [LibraryImport(Library, EntryPoint = "recvmmsg", SetLastError = true)]
    public static partial int ReceiveMessages(int socket, MessageHeader* messages, uint count, int flags, void* timeout);

    [LibraryImport(Library, EntryPoint = "socket", SetLastError = true)]
    public static partial int Socket(int family, int kind, int protocol);

    [LibraryImport(Library, EntryPoint = "connect", SetLastError = true)]
    public static partial int Connect(int socket, void* address, int length);

    [LibraryImport(Library, EntryPoint = "getsockname")]
    public static partial int GetSocketName(int socket, void* address, int* length);

    [LibraryImport(Library, EntryPoint = "poll", SetLastError = true)]
    public static partial int Poll(PollEntry* entries, nuint count, int milliseconds);

    [LibraryImport(Library, EntryPoint = "eventfd")]
    public static partial int EventDescriptor(uint start, int flags);

    [LibraryImport(Library, EntryPoint = "read")]
    public static partial nint Read(int descriptor, void* into, nuint length);

    [LibraryImport(Library, EntryPoint = "write")]
    public static partial nint Write(int descriptor, void* bytes, nuint length);

    [LibraryImport(Library, EntryPoint = "getrlimit")]
    private static partial int GetLimit(int resource, nuint* limits);

    [LibraryImport(Library, EntryPoint = "gethostname")]
    private static partial int GetHostName(byte* into, nuint length);

    [LibraryImport(Library, EntryPoint = "bind")]
    public static partial int Bind(SafeFileHandle socket, void* address, int length);

    [LibraryImport(Library, EntryPoint = "send", SetLastError = true)]
    public static partial nint Send(SafeFileHandle socket, void* bytes, nuint length, int flags);

    [LibraryImport(Library, EntryPoint = "recv", SetLastError = true)]
    public static partial nint Receive(SafeFileHandle socket, void* into, nuint length, int flags);

    [LibraryImport(Library, EntryPoint = "getrandom")]
    public static partial nint GetRandom(byte* buffer, nuint length, uint flags);

    [LibraryImport(Library, EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Open(string path, int flags);

    [LibraryImport(Library, EntryPoint = "madvise")]
    public static partial int Advise(byte* start, nuint length, int advice);

    [LibraryImport(Library, EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Stat(int folder, string path, int flags, uint mask, out FileStatus status);

    [LibraryImport(Library, EntryPoint = "getauxval")]
    private static partial nuint GetAuxiliaryValue(nuint type);

    /// <summary><c>struct statx</c>, which has one layout on every architecture.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 256)]
    public struct FileStatus
    {
        [FieldOffset(20)]
        public uint Owner;

        [FieldOffset(24)]
        public uint Group;

        [FieldOffset(28)]
        public ushort Mode;

        [FieldOffset(32)]
        public ulong Inode;

        [FieldOffset(40)]
        public long Size;

        [FieldOffset(96)]
        public long ChangedSeconds;

        [FieldOffset(104)]
        public uint ChangedNanoseconds;
    }

    /// <summary><c>struct pollfd</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    public struct PollEntry
    {
        public int Descriptor;
        public short Wanted;
        public short Happened;
    }

    /// <summary><c>struct iovec</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    public struct Vector
    {
        public byte* Start;
        public nuint Length;
    }

    /// <summary><c>struct mmsghdr</c> on 64-bit Linux.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 64)]
    public struct MessageHeader
    {
        [FieldOffset(16)]
        public Vector* Vectors;

        [FieldOffset(24)]
        public nuint VectorCount;

        [FieldOffset(56)]
        public int Length;
    }
}
