using Hostwalk.Configuration;
using Hostwalk.Machines;
using Hostwalk.Profiles;

namespace Hostwalk.Diagnostics;

/// <summary>Why a running process may not go by its files as they are now.</summary>
internal static class ProcessCheck
{
    private static readonly string[] NscdSockets = ["/var/run/nscd/socket", "/run/nscd/socket"];

    // The kernel's record of a start is coarse, and a container's files are written just before it.
    private static readonly TimeSpan Slack = TimeSpan.FromSeconds(0.5);

    public static IEnumerable<Finding> Of(Snapshot snapshot, Profile profile, Machine machine)
    {
        if (machine.Process is not { } process)
        {
            return [];
        }

        var since = process.Started + Slack;
        var changed =
            from file in snapshot.Files
            where file.Root == machine.Root
            let staleness = profile.StalenessOf(file.Path, snapshot, process.OldGlibc)
            where staleness is not null && (file.Stamp.Changed > since || file.Root.Relinked(file.Path) > since)
            select Changed(file.Path, staleness.Value);
        var sockets = NscdSockets.Where(path => profile.AsksNscd && machine.Root.Stamp(path) != default);
        return changed.Concat(sockets.Take(1).Select(Nscd));
    }

    private static Finding Changed(string path, Staleness staleness)
    {
        var finding = Finding.Warning(
            FindingCodes.StaleView,
            Origin.File(path),
            $"{path} changed after the process started. {staleness.Cause}",
            "The process may still go by the old text, which cannot be seen from outside.",
            "Restart the process if its look-ups differ from these."
        );
        return finding.AsNoteIf(!staleness.IsLikely);
    }

    private static Finding Nscd(string socket) =>
        Finding.Note(
            FindingCodes.StaleView,
            Origin.File(socket),
            "The socket of nscd is there, and glibc asks nscd first.",
            "If nscd caches hosts, the process gets its answers, which may come from older settings.",
            "Run \"nscd -i hosts\" if the process's look-ups differ from these."
        );
}
