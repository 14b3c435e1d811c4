using System.Text;

namespace Hostwalk.Host;

/// <summary>Takes a running process's files, environment, host name and network from /proc.</summary>
internal static class ForeignProcess
{
    // Where NSS modules lie, and the files and sockets that they use.
    private static readonly string[] PathsOfModules = ["/", "/usr/lib", "/etc", "/etc/hosts", "/etc/resolv.conf", "/run"];

    /// <exception cref="ResolverConfigurationException">There is no such process, or it is closed to this user.</exception>
    public static Machine Describe(int id, Machine ours)
    {
        var folder = $"/proc/{id}";
        try
        {
            var entries = Encoding.UTF8.GetString(File.ReadAllBytes($"{folder}/environ")).Split('\0');
            var variables = ToVariables(entries);
            var facts = ProcessFacts.Of(id);
            var root = new FileRoot($"{folder}/root", showsFolder: false) { Reader = facts.Credentials };
            var findings = new List<Finding>();
            var uts = Enter(id, "uts", Libc.CloneNewUts, "The host name comes from its files or from this process.", findings);
            var hostName = uts switch
            {
                not null => HostNameIn(uts),
                null when findings.Count > 0 => root.FirstWord("/etc/hostname") ?? ours.HostName(),
                null => ours.HostName(),
            };
            var net = Enter(
                id,
                "net",
                Libc.CloneNewNet,
                "Queries go out from this process's network, and may get other answers.",
                findings
            );
            var workingFolder = WorkingFolder(folder);
            return ours with
            {
                Root = root,
                Network = net is null ? ours.Network : new ForeignNetwork(net),
                Variable = variables.GetValueOrDefault,
                HostName = () => hostName,
                FullPath = path => Path.Combine(workingFolder, path),
                IsSecure = facts.IsSecure,
                Program = $"{folder}/exe",
                Process = facts,
                LoadsModules = ours.LoadsModules && SharesSurroundings(folder, root),
                Findings = IsOverwritten(entries) ? [.. findings, HiddenEnvironment(id)] : [.. findings],
            };
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            var cause =
                exception is UnauthorizedAccessException
                    ? "permission is denied; run as its user or as root"
                    : "there is no such process";
            throw new ResolverConfigurationException($"process {id}: It cannot be read: {cause}.", exception);
        }
    }

    // Only then are its modules this process's own files, and see what they would see in it. Its mount namespace says
    // nothing, since systemd gives one to any service with a private /tmp.
    private static bool SharesSurroundings(string folder, FileRoot root) =>
        Array.TrueForAll(PathsOfModules, path => root.Stamp(path) == FileRoot.System.Stamp(path))
        && Array.TrueForAll(
            ["ns/net", "ns/uts"],
            link => new FileInfo($"{folder}/{link}").LinkTarget == new FileInfo($"/proc/self/{link}").LinkTarget
        );

    // proc_pid_environ(5) shows the memory that held the variables at the start, which a program's title may have taken since.
    private static bool IsOverwritten(string[] entries) =>
        entries.SkipLast(1).Any(entry => entry.Split('=', 2) is not [var name, _] || name.Contains(' '));

    private static Finding HiddenEnvironment(int id) =>
        Finding.Note(
            FindingCodes.EnvironmentHidden,
            Origin.File($"/proc/{id}/environ"),
            $"Process {id} has written over its variables, as a program does to set its title.",
            "A LOCALDOMAIN, RES_OPTIONS or HOSTALIASES that it has cannot be seen, and is not applied here.",
            "If it was started with one, give the same settings with --search, --ndots and the like."
        );

    private static Dictionary<string, string> ToVariables(string[] entries)
    {
        var variables = new Dictionary<string, string>();
        foreach (var entry in entries)
        {
            if (entry.Split('=', 2) is [var name, var value])
            {
                variables.TryAdd(name, value);
            }
        }

        return variables;
    }

    // Both links are given from our root, so the process's own root must come off the front.
    private static string WorkingFolder(string folder) =>
        Path.Join(
            "/",
            Path.GetRelativePath(
                new FileInfo($"{folder}/root").LinkTarget ?? "/",
                new FileInfo($"{folder}/cwd").LinkTarget ?? "/"
            )
        );

    private static string HostNameIn(ForeignNamespace space)
    {
        using (space)
        {
            return space.Run(System.Net.Dns.GetHostName);
        }
    }

    private static ForeignNamespace? Enter(int id, string name, int kind, string effect, List<Finding> findings)
    {
        ForeignNamespace? space = null;
        try
        {
            space = ForeignNamespace.Open(id, name, kind);
            return space?.Run(() => space);
        }
        catch (UnauthorizedAccessException)
        {
            space?.Dispose();
            findings.Add(
                Finding.Warning(
                    FindingCodes.NamespaceNotEntered,
                    Origin.Option,
                    $"The {name} namespace of process {id} could not be entered.",
                    effect,
                    "Run as root, or with CAP_SYS_ADMIN."
                )
            );
            return null;
        }
    }
}
