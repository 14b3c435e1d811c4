using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace Hostwalk.Bench;

/// <summary>The program in bench/service against Kestrel, which listens at the addresses that the name server gives.</summary>
internal static class HttpRequests
{
    /// <param name="program">Its path.</param>
    /// <param name="count">How many requests.</param>
    /// <param name="client">Its kind of client.</param>
    /// <param name="flags">Its further arguments.</param>
    public static async Task RunAsync(string program, int count, string client, params string[] flags)
    {
        await Shell.ScriptAsync("ip address replace 198.51.100.7/32 dev lo; ip address replace 2001:db8:7::7/128 dev lo nodad");
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel =>
        {
            kestrel.ListenAnyIP(8080);
            kestrel.ListenAnyIP(8081, port => port.Protocols = HttpProtocols.Http2);
        });
        await using var server = builder.Build();
        server.Run(ReplyAsync);
        await server.StartAsync();

        async Task<Lap> LapAsync(string kind)
        {
            const string Script =
                "STARTED=$EPOCHREALTIME exec env -u http_proxy -u HTTP_PROXY -u https_proxy -u HTTPS_PROXY dotnet \"$@\"";
            var ending = await Shell.RunAsync(
                ["bash", "-c", Script, "bash", program, kind, client, $"{count}", .. flags],
                [new("LC_ALL", "C")]
            );
            return ending.Code == 0 ? Lap.Parse(ending.Output) : throw new InvalidOperationException($"{kind} failed: {ending}");
        }

        // The server's own first request is slow.
        await LapAsync("Stock");
        await Contest.RunAsync(count, new("Hostwalk", () => LapAsync("Hostwalk")), new("Stock .NET", () => LapAsync("Stock")));
        await Shell.ScriptAsync("ip address del 198.51.100.7/32 dev lo; ip address del 2001:db8:7::7/128 dev lo");
    }

    private static Task ReplyAsync(HttpContext context)
    {
        if (context.Connection.LocalPort == 8080)
        {
            context.Response.ContentLength = 2;
            return context.Response.WriteAsync("ok");
        }

        context.Response.ContentType = "application/grpc";
        context.Response.AppendTrailer("grpc-status", "0");
        return context.Request.Body.CopyToAsync(context.Response.Body);
    }
}
