using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;

namespace Hostwalk.Host;

/// <summary>What /proc tells of another process, beyond its files and variables.</summary>
/// <param name="Id">Its ID.</param>
/// <param name="Started">When it began, in UTC.</param>
/// <param name="Credentials">Whom it reads files as.</param>
/// <param name="OldGlibc">The version of its glibc, if that is before 2.34. Later ones have none in their file's name.</param>
internal sealed record ProcessFacts(int Id, DateTime Started, Credentials Credentials, Version? OldGlibc)
{
    // CAP_DAC_OVERRIDE and CAP_DAC_READ_SEARCH.
    private const ulong ReadsAnything = 0b110;

    /// <summary>The names of its program and its libraries, without their folders.</summary>
    public string[] MappedFiles { get; init; } = [];

    /// <summary>Whether it gained privileges when it started, as a set-uid program does.</summary>
    public bool IsSecure { get; init; }

    /// <exception cref="IOException">The process has gone.</exception>
    public static ProcessFacts Of(int id)
    {
        var mapped = File.ReadLines($"/proc/{id}/maps")
            .Where(line => line.Contains('/'))
            .Select(line => line[(line.LastIndexOf('/') + 1)..]);
        string[] files = [.. mapped.Distinct()];
        return new(id, StartOf(id), CredentialsOf($"/proc/{id}"), GlibcIn(files))
        {
            MappedFiles = files,
            IsSecure = IsSecureProcess(id),
        };
    }

    /// <summary>Whether this process's user namespace has IDs for a file's owner and group.</summary>
    public static bool IsMappedHere(uint owner, uint group) =>
        ReadMap("/proc/self/uid_map", isInside: true)(owner) && ReadMap("/proc/self/gid_map", isInside: true)(group);

    // getauxval(3): pairs of a type and a value, each a word of the process's own size.
    private static bool IsSecureProcess(int id)
    {
        const uint AtSecure = 23;
        var halves = MemoryMarshal.Cast<byte, uint>(File.ReadAllBytes($"/proc/{id}/auxv")).ToArray();
        var wordSize = halves is [_, 0, ..] ? 2 : 1;
        return halves.Chunk(2 * wordSize).Any(pair => pair.Length > wordSize && pair[0] == AtSecure && pair[wordSize] != 0);
    }

    private static DateTime StartOf(int id)
    {
        try
        {
            using var process = Process.GetProcessById(id);
            return process.StartTime.ToUniversalTime();
        }
        catch (Exception exception) when (exception is ArgumentException or InvalidOperationException)
        {
            throw new IOException(exception.Message, exception);
        }
    }

    private static Credentials CredentialsOf(string folder)
    {
        var status = File.ReadAllLines($"{folder}/status");
        string Field(string name) => status.First(line => line.StartsWith(name, StringComparison.Ordinal))[name.Length..];

        // The last of the four IDs is the one for files.
        var user = Numbers(Field("Uid:"))[^1];
        uint[] groups = [Numbers(Field("Gid:"))[^1], .. Numbers(Field("Groups:"))];
        var capabilities = ulong.Parse(Field("CapEff:"), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
        if ((capabilities & ReadsAnything) == 0)
        {
            return new(user, groups, _ => false);
        }

        if (new FileInfo($"{folder}/ns/user").LinkTarget == new FileInfo("/proc/self/ns/user").LinkTarget)
        {
            return new(user, groups, _ => true);
        }

        // The root of a user namespace has a say only over files whose owner and group are mapped into it.
        var isMappedUser = ReadMap($"{folder}/uid_map", isInside: false);
        var isMappedGroup = ReadMap($"{folder}/gid_map", isInside: false);
        return new(user, groups, file => isMappedUser(file.Owner) && isMappedGroup(file.Group));
    }

    // Each line has a range's first ID inside the namespace, its first ID outside, and its length.
    private static Predicate<uint> ReadMap(string path, bool isInside)
    {
        var first = isInside ? 0 : 1;
        var ranges = Array.ConvertAll(File.ReadAllLines(path), Numbers);
        return id => Array.Exists(ranges, range => id >= range[first] && id - range[first] < range[2]);
    }

    private static uint[] Numbers(string text) =>
        Array.ConvertAll(text.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries), word =>
            uint.Parse(word, CultureInfo.InvariantCulture)
        );

    private static Version? GlibcIn(string[] files)
    {
        var file = Array.Find(files, name => name.StartsWith("libc-2.", StringComparison.Ordinal));
        var number = file?["libc-".Length..].Split(".so")[0];
        return Version.TryParse(number, out var version) ? version : null;
    }
}
