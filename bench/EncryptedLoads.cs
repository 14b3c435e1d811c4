namespace Hostwalk.Bench;

/// <summary>
/// Loads against the real unbound, which serves TLS and HTTPS as dns.bench with a certificate that is made here.
/// </summary>
internal static class EncryptedLoads
{
    private const string Settings = """
        server:
          interface: 127.0.0.1@853
          interface: 127.0.0.1@443
          tls-service-key: "/run/key.pem"
          tls-service-pem: "/run/cert.pem"
          incoming-num-tcp: 500
          username: ""
          chroot: ""
          pidfile: ""
          use-syslog: no
          module-config: "iterator"
          local-zone: "." static
          local-zone: "bench.test" redirect
          local-data: "bench.test A 198.51.100.7"
          local-data: "bench.test AAAA 2001:db8:7::7"
        """;

    public static async Task RunAsync(string userProgram, string protocol, int count, int width)
    {
        await PrivateHost.BecomeAsync(
            "bench",
            ("hosts", "127.0.0.1 localhost dns.bench\n"),
            ("nsswitch.conf", "hosts: files dns\n")
        );
        await File.WriteAllTextAsync("/run/unbound.conf", Settings);
        await Shell.ScriptAsync(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=dns.bench "
                + "-addext subjectAltName=DNS:dns.bench -keyout /run/key.pem -out /run/cert.pem"
        );
        using var unbound = Shell.Start([Shell.Find("unbound")!, "-d", "-c", "/run/unbound.conf"]);
        try
        {
            await Shell.ScriptAsync("timeout 10 sh -c 'until ss -Hltn sport = 443 | grep -q .; do sleep 0.01; done'");
            var drive = new Drive("warm", count, width)
            {
                Prefix = ["env", "-u", "https_proxy", "-u", "HTTPS_PROXY", "SSL_CERT_FILE=/run/cert.pem"],
            };
            string[] names = [$"{Resolvers.Ours} over {protocol}", $"DnsClientX over {protocol}"];
            await Contest.RunAsync(
                count,
                [.. names.Select(name => new Contender(name, () => drive.RunAsync(name, userProgram)))]
            );
        }
        finally
        {
            unbound.Kill();
            await unbound.WaitForExitAsync();
        }
    }
}
