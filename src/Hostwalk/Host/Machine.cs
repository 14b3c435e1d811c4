namespace Hostwalk.Host;

/// <summary>
/// The host whose rules are followed: this one, an unpacked image, or another process. Tests make up their own.
/// </summary>
internal sealed record Machine
{
    private const string Shell = "/bin/sh";

    public FileRoot Root { get; init; } = FileRoot.System;

    public Network Network { get; init; } = new();

    /// <summary>Hands work to the thread pool.</summary>
    public Action<IThreadPoolWorkItem> Pool { get; init; } = work => ThreadPool.UnsafeQueueUserWorkItem(work, preferLocal: false);

    public Func<string, string?> Variable { get; init; } = Environment.GetEnvironmentVariable;

    public Func<string> HostName { get; init; } = () => Libc.HostName() ?? System.Net.Dns.GetHostName();

    /// <summary>Makes a path from a variable absolute.</summary>
    public Func<string, string> FullPath { get; init; } = path => path;

    /// <summary>Whether the process runs set-uid, so that its environment cannot be trusted.</summary>
    public bool IsSecure { get; init; } = Libc.IsSecureProcess;

    /// <summary>The file by which to tell which resolver is in use; null for this process's own, if it has one.</summary>
    public string? Program { get; init; } = Libc.IsStatic ? Shell : null;

    /// <summary>The running process whose view this is; null for this process and for an image.</summary>
    public ProcessFacts? Process { get; init; }

    /// <summary>
    /// The operating system's resolver, where that answers in place of a profile. It takes a name or an address.
    /// </summary>
    public Func<string, AddressFamily, IPHostEntry>? SystemResolver { get; init; } =
        OperatingSystem.IsLinux() ? null : (name, family) => System.Net.Dns.GetHostEntry(name, family);

    /// <summary>Null on any other system, and for someone else's files.</summary>
    public WindowsSettings? Windows { get; init; } = OperatingSystem.IsWindows() ? WindowsSettings.OfThisMachine : null;

    /// <summary>Whether NSS modules can be called: they are glibc's, and never loaded for another root's files.</summary>
    public bool LoadsModules { get; init; } = Libc.IsGlibc;

    /// <summary>What could not be taken from another root or process.</summary>
    public Finding[] Findings { get; init; } = [];

    /// <exception cref="ResolverConfigurationException">The root folder or the process cannot be read.</exception>
    public static Machine For(ResolverOptions options)
    {
        var machine = options.Machine ?? new();
        machine = options switch
        {
            { ProcessId: { } id } => ForeignProcess.Describe(id, machine),
            { RootPath: { } folder } => ForImage(folder, machine),
            _ => machine,
        };
        return options.Environment is { } variables
            ? machine with
            {
                Variable = name => variables.TryGetValue(name, out var value) ? value : null,
            }
            : machine;
    }

    private static string? BsdHostName(FileRoot root) =>
        root.ShortLines("/etc/rc.conf")
            .Where(line => line.StartsWith("hostname=", StringComparison.Ordinal))
            .Select(line => line.Split('=', '#')[1].Trim(' ', '\t', '"', '\''))
            .LastOrDefault(name => name != "") ?? root.FirstWord("/etc/myname");

    private static Machine ForImage(string folder, Machine machine)
    {
        if (!Directory.Exists(folder))
        {
            throw new ResolverConfigurationException($"{folder}: It cannot be the root: there is no such folder.");
        }

        var root = new FileRoot(folder);
        return machine with
        {
            Root = root,
            HostName = () => root.FirstWord("/etc/hostname") ?? BsdHostName(root) ?? machine.HostName(),
            Program = Shell,
            Findings = Path.Exists(Path.Join(folder, "etc")) ? [] : [EmptyRoot(folder)],
            SystemResolver = null,
            Windows = null,
            LoadsModules = false,
        };
    }

    private static Finding EmptyRoot(string folder) =>
        Finding.Note(
            FindingCodes.EmptyRoot,
            Origin.Option,
            $"{folder} has no etc folder.",
            "Every setting is its default.",
            "Give the folder that stands for /, if this is not it."
        );
}
