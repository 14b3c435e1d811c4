namespace Hostwalk.Host;

/// <summary>The folder that stands for "/": the real one, an unpacked image's, or another process's.</summary>
internal sealed class FileRoot(string? folder, bool showsFolder = true)
{
    private const int MaxLinks = 40;
    private const int ShortBytes = 1 << 16;

    private static readonly string[] LibraryFolders = ["/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib"];

    public static FileRoot System { get; } = new(null);

    /// <summary>Whose rights count, if not this process's own.</summary>
    public Credentials? Reader { get; init; }

    /// <summary>The path as a message should give it.</summary>
    public string Show(string path) => folder is null || !showsFolder ? path : Path.Join(folder.TrimEnd('/'), path);

    /// <summary>The real path, with each symbolic link and ".." followed as chroot(2) would: never out of the folder.</summary>
    /// <exception cref="IOException">The links loop.</exception>
    public string Locate(string path) => folder is null ? path : Real(Follow(path, [], []));

    /// <summary>Opens a file to read it. Every reading goes through here.</summary>
    /// <exception cref="IOException">It cannot be opened, or is a folder.</exception>
    public FileStream Open(string path)
    {
        if (folder is null)
        {
            return BoundedFile.Open(path);
        }

        var located = Locate(path);
        return Directory.Exists(located)
            ? throw new IOException("it is a folder")
            : BoundedFile.OpenInRoot(folder, path) ?? BoundedFile.Open(located);
    }

    /// <summary>Where a symbolic link leads in the end, if nothing is there; null for any other path.</summary>
    public string? BrokenTarget(string path) =>
        OrDefault(() =>
        {
            if (LinkTarget(path) is null)
            {
                return null;
            }

            var end = Follow(folder is null ? Path.GetFullPath(path) : path, [], []);
            return end is null || Path.Exists(Real(end)) ? null : end;
        });

    /// <summary>What keeps the <see cref="Reader"/> from a file that is there; null if nothing does.</summary>
    public string? Barrier(string path) => Reader is { } reader ? OrDefault(() => Barrier(path, reader)) : null;

    /// <summary>The file's stamp; all zero if it is missing or out of reach.</summary>
    public FileStamp Stamp(string path)
    {
        // A look-up that misses the cache waits for this, so it makes no closure.
        try
        {
            return FileStamp.Of(Locate(path));
        }
        catch (Exception exception) when (IsOutOfReach(exception))
        {
            return default;
        }
    }

    /// <summary>When a symbolic link on the way to a file was last made or moved; zero if there is none.</summary>
    public DateTime Relinked(string path) =>
        OrDefault(() =>
        {
            var links = new List<string>();
            Follow(folder is null ? Path.GetFullPath(path) : path, [], links);
            return links.Select(link => FileStamp.Of(Real(link), followsLink: false).Changed).DefaultIfEmpty().Max();
        });

    public bool CanOpen(string path) =>
        OrDefault(() =>
        {
            using var stream = Open(path);
            return stream.CanRead;
        });

    /// <summary>The lines of a short file; none if it cannot be read.</summary>
    public string[] ShortLines(string path)
    {
        var isFit = Stamp(path) is { Size: > 0 and < ShortBytes, IsPipe: false } && Barrier(path) is null;
        return isFit ? KernelText(path).ReplaceLineEndings("\n").TrimEnd('\n').Split('\n') : [];
    }

    /// <summary>The names in a folder, in order. Empty if it is missing, and null if it is closed to this process.</summary>
    public string[]? Names(string path) =>
        OrDefault(string[] () =>
            Directory.Exists(Locate(path))
                ? [.. Directory.GetFileSystemEntries(Locate(path)).Select(entry => Path.GetFileName(entry)).Order()]
                : []
        );

    /// <summary>A file of /proc, which has no size; empty if it cannot be read.</summary>
    public string KernelText(string path) =>
        OrDefault(() =>
        {
            using var reader = new StreamReader(Open(path));
            return reader.ReadToEnd();
        }) ?? "";

    /// <summary>What a symbolic link holds; null if it is none or cannot be read.</summary>
    public string? LinkTarget(string path) =>
        OrDefault(() => new FileInfo(Path.Join(Locate(Path.GetDirectoryName(path) ?? "/"), Path.GetFileName(path))).LinkTarget);

    /// <summary>The first word of a short file that is not in a comment; null if there is none.</summary>
    public string? FirstWord(string path) =>
        ShortLines(path).Select(line => line.Trim()).FirstOrDefault(line => line is [not '#', ..]);

    /// <summary>Whether a library folder, or a folder for one architecture in it, holds a file that matches.</summary>
    public bool HasLibrary(string pattern, string? searchPath = null) =>
        OrDefault(() =>
            LibraryFolders
                .Concat(searchPath?.Split(':').Where(place => place.StartsWith('/')) ?? [])
                .Select(Locate)
                .Where(Directory.Exists)
                .SelectMany(top =>
                    Directory
                        .EnumerateDirectories(top, "*-linux-*")
                        .Where(inner => new DirectoryInfo(inner).LinkTarget is null)
                        .Prepend(top)
                )
                .Any(place => Directory.EnumerateFileSystemEntries(place, pattern).Any())
        );

    private string Real(string path) => Path.Join(folder?.TrimEnd('/'), path);

    /// <summary>The path without links, from this root. The folders and links on the way are added to lists.</summary>
    private string Follow(string path, List<string> entered, List<string> links)
    {
        var done = "/";
        var left = new Stack<string>(path.Split('/').Reverse());
        while (left.TryPop(out var part))
        {
            if (part is "" or ".")
            {
                continue;
            }

            entered.Add(done);
            var next = part == ".." ? done[..Math.Max(1, done.LastIndexOf('/'))] : $"{done.TrimEnd('/')}/{part}";
            if (part == ".." || new FileInfo(Real(next)).LinkTarget is not { } target)
            {
                done = next;
                continue;
            }

            links.Add(next);
            if (links.Count > MaxLinks)
            {
                throw new IOException("its symbolic links loop");
            }

            done = target.StartsWith('/') ? "/" : done;
            foreach (var step in target.Split('/').Reverse())
            {
                left.Push(step);
            }
        }

        return done;
    }

    private string? Barrier(string path, Credentials reader)
    {
        var entered = new List<string>();
        if (FileRights.Of(Real(Follow(path, entered, []))) is not { } file)
        {
            return null;
        }

        foreach (var place in entered)
        {
            if (FileRights.Of(Real(place)) is { } rights && !reader.MayEnter(rights))
            {
                return $"user {reader.User} may not enter the folder {place} ({rights})";
            }
        }

        return reader.MayRead(file) ? null : $"user {reader.User} may not read it ({file})";
    }

    private static T? OrDefault<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception exception) when (IsOutOfReach(exception))
        {
            return default;
        }
    }

    private static bool IsOutOfReach(Exception exception) =>
        exception is IOException or UnauthorizedAccessException or ArgumentException;
}
