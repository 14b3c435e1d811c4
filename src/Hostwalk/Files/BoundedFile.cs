using Hostwalk.Interop;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Files;

/// <summary>Reads a whole file that may be a pipe or an endless device.</summary>
internal static class BoundedFile
{
    private const int HugePage = 2 << 20;

    /// <exception cref="InvalidDataException">The file or one of its lines is past its limit.</exception>
    public static ReadOnlyMemory<byte> Read(string path, int mostBytes, int longestLine)
    {
        using var stream = Open(path);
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
