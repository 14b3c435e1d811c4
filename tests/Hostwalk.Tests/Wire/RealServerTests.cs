using System.Net.NetworkInformation;

namespace Hostwalk.Tests.Wire;

/// <summary>The built command against dnsmasq and unbound. Neither has an upstream, so nothing leaves loopback.</summary>
public class RealServerTests
{
    [Theory]
    [InlineData("dnsmasq")]
    [InlineData("unbound")]
    public async Task The_command_resolves_against(string program)
    {
        Need(Shell.Find(program) is not null, program);
        using var host = new TestHost();
        var port = NameServers.TakePort();
        var big = Enumerable.Range(1, 100).Select(i => $"198.51.100.{i}").ToArray();
        var configuration = host.Write(
            "server.conf",
            program == "dnsmasq" ? Dnsmasq(port, big) : Unbound(port, big, host.Folder)
        );
        using var server = Shell.Start(
            program == "dnsmasq"
                ? [Shell.Find(program), "--no-daemon", "-C", configuration]
                : [Shell.Find(program), "-d", "-c", configuration]
        );
        Task<Ending> RunAsync(params string[] args) =>
            Shell.RunAsync([
                .. Command,
                "--root",
                host.Folder,
                "--server",
                $"127.0.0.1:{port}",
                "--search",
                "other.example,shop.example",
                .. args,
            ]);

        try
        {
            await UntilAsync(() =>
                IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpListeners().Any(listener => listener.Port == port)
            );
            Assert.Equal(new(0, "198.51.100.1    db.shop.example\n", ""), await RunAsync("db"));
            Assert.Equal(new(0, "2001:db8::6\n", ""), await RunAsync("--short", "-6", "six"));
            Assert.Equal(new(0, "db.shop.example\n", ""), await RunAsync("--short", "-x", "198.51.100.1"));
            Assert.Equal(
                big.Order(),
                (await RunAsync("--short", "big")).Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Order()
            );
            Assert.Equal(2, (await RunAsync("missing")).Code);
        }
        finally
        {
            server.Kill();
            await server.WaitForExitAsync();
        }

        Assert.Equal(3, (await RunAsync("db")).Code);
    }

    private static string Dnsmasq(int port, string[] big) =>
        $"""
            port={port}
            listen-address=127.0.0.1
            bind-interfaces
            no-resolv
            no-hosts
            local=/#/
            host-record=db.shop.example,198.51.100.1
            host-record=six.shop.example,2001:db8::6
            {string.Join('\n', big.Select(address => $"address=/big.shop.example/{address}"))}

            """;

    private static string Unbound(int port, string[] big, string folder) =>
        $"""
            server:
              interface: 127.0.0.1@{port}
              username: ""
              chroot: ""
              pidfile: ""
              directory: "{folder}"
              use-syslog: no
              module-config: "iterator"
              do-not-query-address: 0.0.0.0/0
              do-not-query-address: ::/0
              local-zone: "." static
              local-data: "db.shop.example. 60 A 198.51.100.1"
              local-data: "six.shop.example. 60 AAAA 2001:db8::6"
              local-data-ptr: "198.51.100.1 db.shop.example"
            {string.Join('\n', big.Select(address => $"  local-data: \"big.shop.example. 60 A {address}\""))}

            """;
}
