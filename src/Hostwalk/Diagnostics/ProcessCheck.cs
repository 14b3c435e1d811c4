using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles;

namespace Hostwalk.Diagnostics;

/// <summary>Why a running process may not go by its files as they are now.</summary>
internal static class ProcessCheck
{
    private static readonly string[] NscdSockets = ["/var/run/nscd/socket", "/run/nscd/socket"];

    // By the name of a file that the process has mapped, up to its first dot.
    private static readonly (string File, string Name, string Effect)[] OwnResolvers =
    [
        (
            "nginx",
            "nginx",
            "It resolves fixed names once, at its start. Names in variables go to its own resolver, "
                + "which has no search list or hosts file."
        ),
        ("libjvm", "a JVM", "Java has a cache of its own, which keeps an answer for as long as networkaddress.cache.ttl says."),
        ("haproxy", "HAProxy", "It resolves names once, at its start, unless a resolvers section gives it servers of its own."),
        ("envoy", "Envoy", "It sends its own queries, and keeps the answers until its next refresh."),
        (
            "libcares",
            "a program with c-ares",
            "That library sends its own queries, without NSS modules, and may cache the answers."
        ),
        ("node", "Node.js", "dns.lookup uses the C library, but dns.resolve sends its own queries, without the hosts file."),
    ];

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
        var own = OwnResolvers.Where(known => Array.Exists(process.MappedFiles, file => Stem(file) == known.File));
        return
        [
            .. changed,
            .. sockets.Take(1).Select(Nscd),
            .. own.Select(known => OwnResolver(known.Name, known.Effect)),
            .. OfBuiltIn(profile),
        ];
    }

    // One that was replaced on disk has " (deleted)" after its name.
    private static string Stem(string file) => file.Split('.', ' ')[0];

    private static Finding[] OfBuiltIn(Profile profile) =>
        profile.BuiltInto is { } program
            ?
            [
                OwnResolver(
                    program,
                    "It has a resolver of its own, which loads no NSS module. Its rules were followed here."
                ),
            ]
            : [];

    private static Finding OwnResolver(string program, string effect) =>
        Finding.Note(
            FindingCodes.OwnResolver,
            Origin.Option,
            $"The process is {program}.",
            effect,
            "If its look-ups differ from these, look at its own settings, or restart it."
        );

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
