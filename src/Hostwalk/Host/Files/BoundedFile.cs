using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Host;

/// <summary>Reads a whole file that may be a pipe or an endless device.</summary>
internal static class BoundedFile
{
    private const int HugePage = 2 << 20;

    // The kernel gives up on a path with ".." if anything is renamed or mounted meanwhile.
    private const int MostTries = 16;

    private const int NotPermitted = 1; // EPERM, as a filter of system calls says
    private const int NoEntry = 2; // ENOENT
    private const int Again = 11; // EAGAIN
    private const int Denied = 13; // EACCES
    private const int NotAFolder = 20; // ENOTDIR
    private const int NoSuchCall = 38; // ENOSYS

    /// <exception cref="InvalidDataException">The file or one of its lines is past its limit.</exception>
    public static ReadOnlyMemory<byte> Read(FileStream stream, int mostBytes, int longestLine)
    {
        var expected = stream.CanSeek ? stream.Length : 0;
        var buffer = Allocate(expected is > 0 && expected <= mostBytes ? (int)expected + 1 : 4096);
        var filled = 0;
        var lineStart = 0;
        while (expected <= mostBytes && filled <= mostBytes)
        {
            if (filled == buffer.Length)
            {
                Array.Resize(ref buffer, (int)Math.Min(2L * filled, mostBytes + 1L));
            }

            // No read goes further than the current line may, so one look at its last line end checks every line in it.
            var read = stream.Read(buffer, filled, Math.Min(buffer.Length, lineStart + longestLine + 1) - filled);
            if (read == 0)
            {
                return buffer.AsMemory(0, filled);
            }

            lineStart = buffer.AsSpan(filled, read).LastIndexOfAny((byte)'\n', (byte)'\r') is >= 0 and var end
                ? filled + end + 1
                : lineStart;
            filled += read;
            if (filled - lineStart > longestLine)
            {
                var number = buffer.AsSpan(0, lineStart).Count((byte)'\n') + 1;
                throw new InvalidDataException($"line {number} is longer than the limit of {longestLine >> 20} MiB");
            }
        }

        throw new InvalidDataException($"it is larger than the limit of {mostBytes >> 20} MiB");
    }

    /// <summary>Why a file could not be opened, in a few words.</summary>
    public static string Cause(Exception exception, string path) =>
        exception switch
        {
            FileNotFoundException or DirectoryNotFoundException or ArgumentException => "there is no such file",
            UnauthorizedAccessException => Directory.Exists(path) ? "it is a folder" : "permission is denied",
            _ => exception.Message.TrimEnd('.'),
        };

    // .NET's own open fails while a writer holds an advisory lock, which no resolver heeds. It still words the errors.
    public static FileStream Open(string path)
    {
        if (OperatingSystem.IsLinux() && File.Exists(path))
        {
            var descriptor = Libc.Open(path, Libc.ReadOnlyCloseOnExec);
            if (descriptor >= 0)
            {
                return new(new SafeFileHandle(descriptor, ownsHandle: true), FileAccess.Read, bufferSize: 0);
            }
        }

        return new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
    }

    /// <summary>
    /// Opens a file as chroot(2) would, so that no link can be swapped to lead out. Null if the system cannot do that.
    /// </summary>
    public static FileStream? OpenInRoot(string folder, string path)
    {
        const int PathOnly = 0x20_0000;
        var top = OperatingSystem.IsLinux() ? Libc.Open(folder, PathOnly | Libc.ReadOnlyCloseOnExec) : -1;
        using var root = new SafeFileHandle(top, ownsHandle: top >= 0);
        if (top < 0)
        {
            return null;
        }

        var (descriptor, error) = (-1, Again);
        for (var tries = 0; descriptor < 0 && error == Again && tries < MostTries; tries++)
        {
            descriptor = Libc.OpenInRoot(root, path);
            error = Marshal.GetLastPInvokeError();
        }

        if (descriptor >= 0)
        {
            return new(new SafeFileHandle(descriptor, ownsHandle: true), FileAccess.Read, bufferSize: 0);
        }

        return error switch
        {
            NotPermitted or NoSuchCall => null,
            NoEntry or NotAFolder => throw new FileNotFoundException(null, path),
            Denied => throw new UnauthorizedAccessException(),
            _ => throw new IOException(Marshal.GetPInvokeErrorMessage(error)),
        };
    }

    // Filling fresh memory costs a fault for each page. Without huge pages, 10 million hosts lines take 1.35 times as long.
    private static unsafe byte[] Allocate(int length)
    {
        var isHuge = length > 2 * HugePage && OperatingSystem.IsLinux();
        var buffer = GC.AllocateUninitializedArray<byte>(length, pinned: isHuge);
        if (!isHuge)
        {
            return buffer;
        }

        fixed (byte* start = buffer)
        {
            var skipped = (int)(-(nint)start & (HugePage - 1));
            _ = Libc.Advise(start + skipped, (nuint)((length - skipped) & -HugePage), Libc.UseHugePages);
        }

        return buffer;
    }
}
