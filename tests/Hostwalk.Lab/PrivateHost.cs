using System.Runtime.InteropServices;

namespace Hostwalk.Lab;

/// <summary>A host with its own network, /etc and host name. Nothing that is sent on it can leave it.</summary>
public static class PrivateHost
{
    private const string Marker = "HOSTWALK_OUTER_NETWORK";

    private static readonly string[] ResolverFiles =
    [
        "resolv.conf",
        "hosts",
        "nsswitch.conf",
        "host.conf",
        "gai.conf",
        "hostaliases",
        "hostname",
    ];

    // /etc becomes a folder of links to the real one, less the resolver's files. The real one moves into a new /run,
    // which also hides the sockets of nscd and systemd-resolved.
    private static readonly string SetUp = $"""
        mount -n -t tmpfs none /run
        mkdir /run/etc
        ln -s /usr /run/usr # for links such as ../usr/lib/os-release
        mount -n --rbind /etc /run/etc
        mount -n -t tmpfs none /etc
        ln -s /run/etc/* /etc
        (cd /etc && rm -f {string.Join(' ', ResolverFiles)})
        ip link set lo up
        exec "$@"
        """;

    private static string? Network;

    /// <summary>Whether this process was started by <see cref="Command"/>, and really is in another network.</summary>
    public static bool IsInside => Environment.GetEnvironmentVariable(Marker) is { } outer && outer != OwnNetwork;

    private static string? OwnNetwork => new FileInfo("/proc/self/ns/net").LinkTarget;

    /// <summary>The command that runs a program on a new private host.</summary>
    public static string[] Command(params string[] program) =>
        [
            "env",
            $"{Marker}={OwnNetwork}",
            "unshare",
            "--mount",
            "--uts",
            "--net",
            .. Environment.IsPrivilegedProcess ? [] : new[] { "--map-root-user" },
            "sh",
            "-ec",
            SetUp,
            "sh",
            .. program,
        ];

    public static async Task<bool> IsAvailableAsync() =>
        OperatingSystem.IsLinux() && Shell.Find("ip") is not null && (await Shell.RunAsync(Command("true"))).Code == 0;

    /// <summary>
    /// Replaces the host name and the resolver's files, and sets up loopback and a dead end, eth0: dual, ipv4 or ipv6.
    /// </summary>
    public static async Task BecomeAsync(string hostName, Dictionary<string, byte[]> files, string network = "dual")
    {
        if (!IsInside || SetHostName(Encoding.UTF8.GetBytes(hostName), (nuint)Encoding.UTF8.GetByteCount(hostName)) != 0)
        {
            throw new InvalidOperationException("Only a private host may be changed.");
        }

        foreach (var name in ResolverFiles)
        {
            File.Delete($"/etc/{name}");
            if (files.TryGetValue(name, out var bytes))
            {
                await File.WriteAllBytesAsync($"/etc/{name}", bytes);
            }
        }

        if (Network != network)
        {
            await Shell.ScriptAsync(
                $"""
                {(Network is null ? "" : "ip link delete eth0")}
                ip link add eth0 type veth peer name end0
                for link in end0 eth0; do ip link set $link addrgenmode none; ip link set $link up; done
                {(network == "ipv6" ? "" : "ip address add 192.0.2.1/24 dev eth0; ip route add default dev eth0")}
                {(network == "ipv4" ? "" : "ip address add 2001:db8::1/64 dev eth0 nodad; ip route add ::/0 dev eth0")}
                """
            );
            Network = network;
        }
    }

    /// <summary>The same, with text files.</summary>
    public static Task BecomeAsync(string hostName, params (string Name, string Text)[] files) =>
        BecomeAsync(hostName, files.ToDictionary(file => file.Name, file => Encoding.UTF8.GetBytes(file.Text)));

    [DllImport("libc", EntryPoint = "sethostname")]
    private static extern int SetHostName(byte[] name, nuint length);
}
