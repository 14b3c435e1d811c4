using System.Net.WebSockets;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace Hostwalk.SystemTests.Clients;

/// <summary>Kestrel at two loopback addresses. A reply is the address that was reached, and a few paths do more.</summary>
internal sealed class TwinServers : IAsyncDisposable
{
    public const string One = "127.0.0.2";
    public const string Two = "127.0.0.3";

    private WebApplication _app;
    private int _requests;
    private int _open;

    public int Port { get; } = NameServers.TakePort();

    public X509Certificate2 Certificate { get; } = WebServer.Certificate("api.example");

    public int Requests => _requests;

    public int OpenConnections => _open;

    public System.Collections.Concurrent.ConcurrentDictionary<string, bool> Connections { get; } = new();

    public static async Task<TwinServers> StartAsync(bool isHttp2 = false, bool isSecure = false)
    {
        Need(OperatingSystem.IsLinux(), "all of 127.0.0.0/8");
        var servers = new TwinServers();
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel =>
            Array.ForEach([One, Two], address => kestrel.Listen(IPAddress.Parse(address), servers.Port, listen =>
            {
                listen.Use(next => connection => servers.CountAsync(next(connection)));
                listen.Protocols = isHttp2 ? HttpProtocols.Http2 : HttpProtocols.Http1;
                _ = isSecure ? listen.UseHttps(servers.Certificate) : listen;
            }))
        );
        servers._app = builder.Build();
        servers._app.UseWebSockets().Run(servers.ReplyAsync);
        await servers._app.StartAsync();
        return servers;
    }

    public ValueTask DisposeAsync() => _app.DisposeAsync();

    private static async Task EchoAsync(HttpContext context)
    {
        using var socket = await context.WebSockets.AcceptWebSocketAsync();
        var buffer = new byte[1];
        await socket.ReceiveAsync(buffer, default);
        await socket.SendAsync(buffer, WebSocketMessageType.Binary, endOfMessage: true, default);
    }

    private static async Task HoldAsync(HttpContext context)
    {
        await Task.Delay(20);
        await context.Response.WriteAsync($"{context.Connection.LocalIpAddress}");
    }

    private async Task CountAsync(Task connection)
    {
        Interlocked.Increment(ref _open);
        await connection.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Interlocked.Decrement(ref _open);
    }

    private Task ReplyAsync(HttpContext context)
    {
        Interlocked.Increment(ref _requests);
        Connections[context.Connection.Id] = true;
        switch (context.Request.Path.Value)
        {
            case "/socket":
                return EchoAsync(context);
            case "/upload":
                return context.Request.Body.CopyToAsync(context.Response.Body);
            case "/login":
                context.Response.Cookies.Append("site", context.Request.Host.Host);
                return Task.CompletedTask;
            case "/leave":
                context.Response.Redirect($"http://other.example:{Port}/who");
                return Task.CompletedTask;
            case "/hop":
                context.Response.Redirect($"http://other.example:{Port}/");
                return Task.CompletedTask;
            case "/connection":
                return context.Response.WriteAsync(context.Connection.Id);
            case "/slow":
                return HoldAsync(context);
            case "/Test/Who":
                context.Response.ContentType = "application/grpc";
                context.Response.AppendTrailer("grpc-status", "0");
                var address = Encoding.ASCII.GetBytes($"{context.Connection.LocalIpAddress}");
                return context.Response.Body.WriteAsync((byte[])[0, 0, 0, 0, (byte)address.Length, .. address]).AsTask();
            case "/who":
                return context.Response.WriteAsync($"{context.Request.Host.Host} [{context.Request.Headers.Cookie}]");
            default:
                return context.Response.WriteAsync($"{context.Connection.LocalIpAddress}");
        }
    }
}
