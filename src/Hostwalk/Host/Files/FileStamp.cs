namespace Hostwalk.Host;

/// <summary>Enough about a file to tell, without reading it, that it was edited or replaced. All zero if it is missing.</summary>
/// <param name="Inode">Changes with a rename over the file or a swapped link. Zero off Linux.</param>
/// <param name="Size">The length in bytes.</param>
/// <param name="ChangedTicks">On Linux the inode's change time, which tools that preserve times cannot set back.</param>
/// <param name="IsPipe">Whether it is a pipe, whose content comes only once, or never.</param>
internal readonly record struct FileStamp(ulong Inode, long Size, long ChangedTicks, bool IsPipe)
{
    private const int KindMask = 0xF000;
    private const int Pipe = 0x1000;

    public DateTime Changed => new(ChangedTicks, DateTimeKind.Utc);

    public static FileStamp Of(string path, bool followsLink = true)
    {
        if (Libc.StatusOf(path, followsLink) is { } status)
        {
            var sinceEpoch = (status.ChangedSeconds * TimeSpan.TicksPerSecond) + (status.ChangedNanoseconds / 100);
            return new(status.Inode, status.Size, DateTime.UnixEpoch.Ticks + sinceEpoch, (status.Mode & KindMask) == Pipe);
        }

        var file = new FileInfo(path);
        return file.Exists && (file.ResolveLinkTarget(returnFinalTarget: true) ?? file) is FileInfo { Exists: true } target
            ? new(0, target.Length, target.LastWriteTimeUtc.Ticks, IsPipe: false)
            : default;
    }
}
