using System.Text;
using Hostwalk.Host;
using Hostwalk.Profiles.Detection;

namespace Hostwalk.Cli.Running;

/// <summary>What keeps a program out of the module's reach.</summary>
/// <param name="Cause">A clause about the file at fault.</param>
/// <param name="ReadsHostsFile">Whether a mount of the hosts file would reach it, and leave it its privileges.</param>
internal sealed record Obstacle(string Cause, bool ReadsHostsFile);

/// <summary>Tells from a program's file whether a preloaded module would hear of its look-ups.</summary>
/// <param name="variable">The program's environment.</param>
/// <param name="isChild">Whether to pass over a program without a resolver, of which a script may start many.</param>
internal sealed class PreloadCheck(Func<string, string?> variable, bool isChild)
{
    private const int HeadBytes = 4096;
    private const int MostInterpreters = 4;
    private const int DynamicSegment = 2;
    private const int InterpreterSegment = 3;
    private const int LibraryNameTag = 14;
    private const int SetUser = 0x800;
    private const int SetGroup = 0x400;

    /// <summary>Null if nothing is known to keep it out of reach.</summary>
    public Obstacle? ObstacleOf(string path)
    {
        var head = Read(path, 0);
        for (var depth = 0; depth < MostInterpreters && head is [(byte)'#', (byte)'!', ..]; depth++)
        {
            path = InterpreterOf(head);
            head = Read(path, 0);
        }

        if (Privilege(path) is { } privilege)
        {
            return new($"{path} {privilege}", ReadsHostsFile: false);
        }

        return InImage(path, head) is { } cause ? new($"{path} {cause}", ReadsHostsFile: true) : null;
    }

    // Opening a pipe would block.
    private static byte[] Read(string path, long offset) =>
        ProcessFiles.OrDefault(() =>
        {
            if (path == "" || offset < 0 || FileStamp.Of(path).IsPipe)
            {
                return [];
            }

            using var file = File.OpenHandle(path);
            var bytes = new byte[HeadBytes];
            return bytes[..RandomAccess.Read(file, bytes, offset)];
        }) ?? [];

    private string InterpreterOf(byte[] script) =>
        Encoding.UTF8.GetString(script.AsSpan(2)).Split('\n')[0].Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) switch
        {
            ["/usr/bin/env", [not '-', ..] program, ..] => Invocation.Locate(program, variable("PATH")) ?? "",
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
        if ((changesUser || changesGroup) && HonoursSetId(file.Owner, file.Group))
        {
            return $"is {(changesUser ? "set-uid" : "set-gid")}, so the loader preloads nothing for it";
        }

        var gainsCapabilities = Posix.UserId() != 0 && Libc.GetAttribute(path, "security.capability", [], 0) > 0;
        return gainsCapabilities ? "has file capabilities, so the loader preloads nothing for it" : null;
    }

    // The kernel ignores both bits on a file whose owner or group is unknown in this user namespace (user_namespaces(7)).
    private static bool HonoursSetId(uint owner, uint group) =>
        ProcessFiles.OrDefault<bool?>(() => ProcessFacts.IsMappedHere(owner, group)) ?? true;

    private string? InImage(string path, byte[] head)
    {
        if (!head.AsSpan().StartsWith("\u007FELF"u8) || head.Length < 64)
        {
            return null;
        }

        var machine = new Machine { Program = Path.GetFullPath(path), Variable = variable };
        var program = new ProgramImage(machine);
        if (MayBeGo(path, head) && GoChoice.UsesOwnResolver(program, machine))
        {
            var remedy = GoChoice.HasChoice(program) ? " unless GODEBUG=netdns=cgo is set" : "";
            return $"is a Go program, which uses Go's own resolver{remedy}";
        }

        if (head[4] != 2)
        {
            return "is a 32-bit program";
        }

        if (IsStatic(path, head))
        {
            return isChild && !program.Contains("/etc/resolv.conf") ? null : "is linked statically";
        }

        return program.HasLoader("ld-musl") ? "is linked with musl, which has no name service switch" : null;
    }

    // Searching all of a large program takes long, so the names of its sections come first. elf(5) has the layout.
    private static bool MayBeGo(string path, byte[] head)
    {
        var sections = BitConverter.ToInt64(head, 40);
        var size = BitConverter.ToUInt16(head, 58);
        var index = BitConverter.ToUInt16(head, 62);
        var header = Read(path, sections + ((long)index * size));
        var names = head[4] == 2 && header.Length >= 32 ? Read(path, BitConverter.ToInt64(header, 24)) : [];
        return names.AsSpan().IndexOf(".go.buildinfo"u8) >= 0 || names.AsSpan().IndexOf(".shstrtab"u8) < 0;
    }

    // The loader has no interpreter either, but as a library it has a name, and it preloads for the program that it is given.
    private static bool IsStatic(string path, byte[] head)
    {
        if (SegmentsOf(head) is not { } segments || segments.Contains(InterpreterSegment))
        {
            return false;
        }

        var entries = segments[DynamicSegment].SelectMany(offset => Read(path, offset).Chunk(2 * sizeof(long)));
        var tags = entries.Where(entry => entry.Length > sizeof(long)).Select(entry => BitConverter.ToInt64(entry));
        return !tags.TakeWhile(tag => tag != 0).Contains(LibraryNameTag);
    }

    // elf(5): each program header of a 64-bit file has a type and an offset. Null if they lie beyond what was read.
    private static ILookup<int, long>? SegmentsOf(byte[] head)
    {
        var start = BitConverter.ToInt64(head, 32);
        var size = BitConverter.ToUInt16(head, 54);
        var count = BitConverter.ToUInt16(head, 56);
        if (start is < 0 or > HeadBytes || size < 2 * sizeof(long) || start + ((long)count * size) > head.Length)
        {
            return null;
        }

        var headers = Enumerable.Range(0, count).Select(index => (int)start + (index * size));
        return headers.ToLookup(at => BitConverter.ToInt32(head, at), at => BitConverter.ToInt64(head, at + sizeof(long)));
    }
}
