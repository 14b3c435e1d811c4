namespace Hostwalk.Platform;

/// <summary>The folder that stands for "/": the real one, an unpacked image's, or another process's.</summary>
internal sealed class FileRoot(string? folder, bool showsFolder = true)
{
    private const int MaxLinks = 40;

    private static readonly string[] LibraryFolders = ["/lib", "/lib64", "/usr/lib", "/usr/lib64"];

    public static FileRoot System { get; } = new(null);

    /// <summary>The path as a message should give it.</summary>
    public string Show(string path) => folder is null || !showsFolder ? path : Path.Join(folder.TrimEnd('/'), path);

    /// <summary>The real path, with each symbolic link and ".." followed as chroot(2) would: never out of the folder.</summary>
    /// <exception cref="IOException">The links loop.</exception>
    public string Locate(string path)
    {
        if (folder is null)
        {
            return path;
        }

        var done = new List<string>();
        var left = new Stack<string>(path.Split('/').Reverse());
        for (var links = 0; left.TryPop(out var part);)
        {
            if (part == ".." && done.Count > 0)
            {
                done.RemoveAt(done.Count - 1);
            }
            else if (part is not ("" or "." or ".."))
            {
                if (new FileInfo(Path.Join([folder, .. done, part])).LinkTarget is not { } target)
                {
                    done.Add(part);
                    continue;
                }

                if (++links > MaxLinks)
                {
                    throw new IOException("its symbolic links loop");
                }

                if (target.StartsWith('/'))
                {
                    done.Clear();
                }

                foreach (var step in target.Split('/').Reverse())
                {
                    left.Push(step);
                }
            }
        }

        return Path.Join([folder, .. done]);
    }

    /// <summary>The file's stamp; all zero if it is missing or out of reach.</summary>
    public FileStamp Stamp(string path) => OrDefault(() => FileStamp.Of(Locate(path)));

    public bool CanOpen(string path) =>
        OrDefault(() =>
        {
            using var stream = BoundedFile.Open(Locate(path));
            return stream.CanRead;
        });

    /// <summary>The first word of a short file that is not in a comment; null if there is none.</summary>
    public string? FirstWord(string path) =>
        Stamp(path) is { Size: > 0 and < 4096, IsPipe: false }
            ? OrDefault(() =>
                File.ReadLines(Locate(path)).Select(line => line.Trim()).FirstOrDefault(line => line is [not '#', ..])
            )
            : null;

    /// <summary>Whether a library folder, or a folder for one architecture in it, holds a file that matches.</summary>
    public bool HasLibrary(string pattern) =>
        OrDefault(() =>
            LibraryFolders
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

    private static T? OrDefault<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return default;
        }
    }
}
