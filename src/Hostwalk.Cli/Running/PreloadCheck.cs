using System.Buffers.Binary;
using System.Text;
using Hostwalk.Files;
using Hostwalk.Interop;
using Hostwalk.Machines;
using Hostwalk.Profiles.Detection;
using Hostwalk.Threading;

namespace Hostwalk.Cli.Running;

/// <summary>Tells from a program's file whether a preloaded module would hear of its look-ups.</summary>
internal static class PreloadCheck
{
    private const int HeadBytes = 4096;
    private const int MostInterpreters = 4;
    private const int InterpreterSegment = 3;
    private const int SetUser = 0x800;
    private const int SetGroup = 0x400;

    /// <summary>What keeps it out of reach, as a clause about the file at fault; null if nothing is known to.</summary>
    public static string? ObstacleOf(string path)
    {
        var head = HeadOf(path);
        for (var depth = 0; depth < MostInterpreters && head is [(byte)'#', (byte)'!', ..]; depth++)
        {
            path = InterpreterOf(head);
            head = HeadOf(path);
        }

        return (Privilege(path) ?? InImage(path, head)) is { } cause ? $"{path} {cause}" : null;
    }

    private static byte[] HeadOf(string path) =>
        ExceptionGuard.Get(() =>
        {
            // Opening a pipe would block.
            using var file = FileStamp.Of(path).IsPipe ? Stream.Null : File.OpenRead(path);
            var head = new byte[HeadBytes];
            return head[..file.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
        }) ?? [];

    private static string InterpreterOf(byte[] script) =>
        Encoding.UTF8.GetString(script.AsSpan(2)).Split('\n')[0].Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) switch
        {
            ["/usr/bin/env", [not '-', ..] program, ..] => Invocation.Locate(program) ?? "",
            [var program, ..] => program,
            _ => "",
        };

    private static string? Privilege(string path)
    {
        if (Libc.StatusOf(path) is not { } file)
        {
            return null;
        }

        var changesUser = (file.Mode & SetUser) != 0 && file.Owner != Posix.UserId();
        var changesGroup = (file.Mode & SetGroup) != 0 && file.Group != Posix.GroupId();
        if (changesUser || changesGroup)
        {
            return $"is {(changesUser ? "set-uid" : "set-gid")}, so the loader preloads nothing for it";
        }

        var gainsCapabilities = Posix.UserId() != 0 && Libc.GetAttribute(path, "security.capability", [], 0) > 0;
        return gainsCapabilities ? "has file capabilities, so the loader preloads nothing for it" : null;
    }

    private static string? InImage(string path, byte[] head)
    {
        if (!head.AsSpan().StartsWith("\u007FELF"u8) || head.Length < 64)
        {
            return null;
        }

        var machine = new Machine { Program = Path.GetFullPath(path) };
        var program = new ProgramImage(machine);
        if (GoChoice.UsesOwnResolver(program, machine))
        {
            var remedy = GoChoice.HasChoice(program) ? " unless GODEBUG=netdns=cgo is set" : "";
            return $"is a Go program, which uses Go's own resolver{remedy}";
        }

        if (head[4] != 2)
        {
            return "is a 32-bit program";
        }

        if (!HasInterpreter(head) && !Path.GetFileName(path).StartsWith("ld", StringComparison.Ordinal))
        {
            return "is linked statically";
        }

        return program.HasLoader("ld-musl") ? "is linked with musl, which has no name service switch" : null;
    }

    // elf(5): the offset, size and count of the program headers of a 64-bit file.
    private static bool HasInterpreter(byte[] head)
    {
        var start = BinaryPrimitives.ReadInt64LittleEndian(head.AsSpan(32));
        var size = BinaryPrimitives.ReadUInt16LittleEndian(head.AsSpan(54));
        var count = BinaryPrimitives.ReadUInt16LittleEndian(head.AsSpan(56));
        var headers = Enumerable.Range(0, count).Select(index => start + (index * size));

        // One that lies beyond what was read may be it.
        return headers.Any(at =>
            at < 0
            || at + size > head.Length
            || size < sizeof(int)
            || BinaryPrimitives.ReadInt32LittleEndian(head.AsSpan((int)at)) == InterpreterSegment
        );
    }
}
