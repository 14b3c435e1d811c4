using Hostwalk.Host;

namespace Hostwalk.Configuration;

/// <summary>Loads the files of one snapshot, within the limits, and puts each through the forgiving reading.</summary>
internal sealed class FileLoader(Dialect dialect, bool isExact, FindingList findings, WatchedFile[] known, Snapshot? previous)
{
    private readonly List<WatchedFile> _files = [];

    public WatchedFile[] Files => [.. _files];

    /// <summary>The first input that cannot be done without.</summary>
    public Finding? Refusal { get; private set; }

    /// <summary>The first such input that the caller named.</summary>
    public Finding? NamedRefusal { get; private set; }

    public ConfigFile Empty(string path) => new(path, default, dialect, findings);

    /// <summary>The file, or null if it is missing or unreadable. A file that the caller named must be neither.</summary>
    public ConfigFile? Load(FileRoot root, string path, FileFormat format, bool isNamed = false)
    {
        var shown = root.Show(path);
        var stamp = root.Stamp(path);
        var kept = known.FirstOrDefault(file => file.Root == root && file.Path == path)?.Kept;
        _files.Add(new(root, path, stamp, kept) { IsReadOnce = format.IsReadOnce });
        try
        {
            // Opening a pipe blocks until it has a writer, which only someone who names it can provide.
            if (stamp.IsPipe && !isNamed)
            {
                throw new IOException("it is a pipe");
            }

            if (root.Barrier(path) is { } barrier)
            {
                throw new IOException(barrier);
            }

            if (!isNamed && stamp == default && root.BrokenTarget(path) is { } target)
            {
                WarnOfLink(shown, target);
                return null;
            }

            if (!isNamed && !Path.Exists(root.Locate(path)))
            {
                return null;
            }

            using var stream = kept is null ? root.Open(path) : null;
            var bytes = kept ?? BoundedFile.Read(stream!, format.MostBytes, Limits.LineBytes);
            _files[^1] = _files[^1] with { Kept = stamp.IsPipe ? bytes : (ReadOnlyMemory<byte>?)null };
            var file = new ConfigFile(shown, bytes, dialect, findings);
            var repaired = new Repairs(file, format).Apply();
            return isExact ? file : repaired;
        }
        catch (InvalidDataException exception)
        {
            Refuse(Origin.File(shown), exception.Message, isNamed);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            var cause = root.BrokenTarget(path) is { } target
                ? $"it is a link to {target}, which is not there"
                : BoundedFile.Cause(exception, path);
            var isMissing = exception is FileNotFoundException or DirectoryNotFoundException;
            _files[^1] = _files[^1] with { WasShut = !isMissing && !stamp.IsPipe && root.Barrier(path) is null };
            if (
                isNamed
                || (
                    !isMissing
                    && previous is not null
                    && !previous.Findings.Any(old => old.Code == FindingCodes.FileUnreadable && old.Place.Name == shown)
                )
            )
            {
                Refuse(Origin.File(shown), cause, isNamed);
            }
            else if (!isMissing)
            {
                findings.Warn(
                    FindingCodes.FileUnreadable,
                    Origin.File(shown),
                    $"The file cannot be read: {cause}.",
                    "It counts as missing.",
                    "Make it a file that every user can read."
                );
            }
        }

        return null;
    }

    public void Refuse(Origin place, string cause, bool isNamed)
    {
        var finding = new Finding(
            FindingCodes.FileRefused,
            FindingSeverity.Error,
            place,
            $"It cannot be used: {cause}.",
            previous is { Refusal: null } ? "The last good settings stay in force." : "Every look-up fails.",
            "Mend or replace it."
        );
        findings.Add(finding);
        Refusal ??= finding;
        NamedRefusal ??= isNamed ? finding : null;
    }

    private void WarnOfLink(string shown, string target) =>
        findings.Warn(
            FindingCodes.DanglingLink,
            Origin.File(shown),
            $"It is a link to {target}, which is not there.",
            "The file counts as missing, so its defaults apply.",
            target.StartsWith("/run/systemd/resolve/", StringComparison.Ordinal)
                ? "Start systemd-resolved, which writes that file, or put a file in place of the link."
                : "Restore the target, or put a file in place of the link."
        );
}
