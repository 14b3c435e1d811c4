using System.Diagnostics;
using System.Net.NetworkInformation;

namespace Hostwalk.SystemTests;

/// <summary>dnsmasq, unbound or dnsdist on a loopback port. It has no upstream but one that a test gives it.</summary>
internal sealed class RealServer(Process process, int port) : IAsyncDisposable
{
    public string Address => $"127.0.0.1:{port}";

    public static async Task<RealServer> StartAsync(string program, TestHost host, string settings)
    {
        Need(Shell.Find(program) is not null, program);
        var port = NameServers.TakePort();
        var (basics, flags) = program switch
        {
            "dnsmasq" => (Dnsmasq(port), (string[])["-d", "-C"]),
            "dnsdist" => (Dnsdist(port), ["--supervised", "--disable-syslog", "-C"]),
            _ => (Unbound(port, host.Folder), ["-d", "-c"]),
        };
        var process = Shell.Start([Shell.Find(program), .. flags, host.Write("server.conf", $"{basics}\n{settings}\n")]);
        await UntilAsync(() => process.HasExited || IsListening(port));
        Assert.False(process.HasExited, process.HasExited ? await process.StandardError.ReadToEndAsync() : "");
        return new(process, port);
    }

    /// <summary>Has dnsmasq read its hosts files again.</summary>
    public Task ReloadAsync() => Shell.ScriptAsync($"kill -HUP {process.Id}");

    public async ValueTask DisposeAsync()
    {
        process.Kill();
        await process.WaitForExitAsync();
    }

    public static bool IsListening(int port) =>
        IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpListeners().Any(listener => listener.Port == port);

    private static string Dnsmasq(int port) => $"port={port}\nlisten-address=127.0.0.1\nbind-interfaces\nno-resolv\nno-hosts";

    // Without the empty suffix it would ask the Internet whether its version is secure.
    private static string Dnsdist(int port) => $"setSecurityPollSuffix('')\nsetLocal('127.0.0.1:{port}')";

    private static string Unbound(int port, string folder) =>
        $"""
            server:
              interface: 127.0.0.1@{port}
              outgoing-interface: 127.0.0.1
              do-ip6: no
              username: ""
              chroot: ""
              pidfile: ""
              directory: "{folder}"
              use-syslog: no
              module-config: "iterator"
            """;
}
