using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace Hostwalk.SystemTests.Transport;

/// <summary>
/// Runs a test of DNS over TLS or HTTPS in a process of its own, which trusts the certificate that the test makes.
/// </summary>
internal static class EncryptedHost
{
    public static HostResolver Resolver(TestHost host, string server) =>
        host.Resolver(options => options.EnableEncryptedServers().Servers = [server]);

    public static int PortOf(WebApplication server) => new Uri(server.Urls.Single()).Port;

    public static async Task<WebApplication> StartAsync(
        Action<Microsoft.AspNetCore.Server.Kestrel.Core.ListenOptions> configure,
        RequestDelegate reply,
        string address = "127.0.0.1"
    )
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.Parse(address), 0, configure));
        var server = builder.Build();
        server.Run(reply);
        await server.StartAsync();
        return server;
    }

    public static async Task RunAsync(Func<TestHost, X509Certificate2, Task> test)
    {
        Need(OperatingSystem.IsLinux(), "OpenSSL's SSL_CERT_FILE");
        var roots = Path.GetTempFileName();
        try
        {
            await Isolated.InOwnProcessAsync(() => RunTrustingAsync(test), [new("SSL_CERT_FILE", roots)]);
        }
        finally
        {
            File.Delete(roots);
        }
    }

    private static async Task RunTrustingAsync(Func<TestHost, X509Certificate2, Task> test)
    {
        using var host = new TestHost("nameserver 127.0.0.2\nsearch gone.test corp.example\noptions attempts:1\n")
        {
            Time = TimeProvider.System,
        };
        using var certificate = WebServer.Certificate("dns.example", "usual.example");
        await File.WriteAllTextAsync(Environment.GetEnvironmentVariable("SSL_CERT_FILE"), certificate.ExportCertificatePem());
        host.Write("key.pem", certificate.GetECDsaPrivateKey().ExportPkcs8PrivateKeyPem());
        await test(host, certificate);
    }


    /// <summary>Answers a query over HTTPS. Without a reply, the request waits until its client leaves.</summary>
    public static async Task AnswerAsync(HttpContext context, Func<byte[], byte[]> replyTo)
    {
        var query = new byte[(int)context.Request.ContentLength];
        await context.Request.Body.ReadExactlyAsync(query);
        var reply = replyTo(query);
        await Task.Delay(reply is null ? Timeout.Infinite : 0, context.RequestAborted);
        context.Response.ContentType = "application/dns-message";
        await context.Response.Body.WriteAsync(reply);
    }

    public static Task AnswerAsync(HttpContext context, TestHost host) =>
        AnswerAsync(context, query => host.Script.ReplyTo(new(query, IPAddress.Loopback, null, isTcp: true)));
}
