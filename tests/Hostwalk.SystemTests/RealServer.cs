using System.Diagnostics;
using System.Net.NetworkInformation;

namespace Hostwalk.SystemTests;

/// <summary>dnsmasq or unbound on a loopback port. It has no upstream but one that a test gives it.</summary>
internal sealed class RealServer(Process process, int port) : IAsyncDisposable
{
    public string Address => $"127.0.0.1:{port}";

    public static async Task<RealServer> StartAsync(string program, TestHost host, string settings)
    {
        Need(Shell.Find(program) is not null, program);
        var port = NameServers.TakePort();
        var isDnsmasq = program == "dnsmasq";
        var file = host.Write("server.conf", $"{(isDnsmasq ? Dnsmasq(port) : Unbound(port, host.Folder))}\n{settings}\n");
        var process = Shell.Start([Shell.Find(program), "-d", isDnsmasq ? "-C" : "-c", file]);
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

    private static bool IsListening(int port) =>
        IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpListeners().Any(listener => listener.Port == port);

    private static string Dnsmasq(int port) => $"port={port}\nlisten-address=127.0.0.1\nbind-interfaces\nno-resolv\nno-hosts";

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
