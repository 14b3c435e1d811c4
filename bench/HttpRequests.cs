using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace Hostwalk.Bench;

/// <summary>The program in bench/service against Kestrel, which listens at the addresses that the name server gives.</summary>
internal static class HttpRequests
{
    private static readonly byte[] Large = new byte[1 << 20];

    public static Task FirstAsync(string program, string[] flags) =>
        WithServerAsync(async () =>
        {
            async Task<Lap> LapAsync(string kind) => (await RunAsync([program, kind, "first", .. flags]))[0];

            // The server's own first request is slow.
            await LapAsync("Stock");
            await Contest.RunAsync(1, new("Hostwalk", () => LapAsync("Hostwalk")), new("Stock .NET", () => LapAsync("Stock")));
        });

    public static Task SteadyAsync(string program, string client, int count, int atOnce) =>
        WithServerAsync(() =>
            Contest.RunTogetherAsync(count, ["Hostwalk", "Stock .NET"], () =>
                RunAsync([program, client, $"{count}", $"{atOnce}"])
            )
        );

    private static async Task<Lap[]> RunAsync(string[] command)
    {
        const string Script =
            "STARTED=$EPOCHREALTIME exec env -u http_proxy -u HTTP_PROXY -u https_proxy -u HTTPS_PROXY dotnet \"$@\"";
        var ending = await Shell.RunAsync(["bash", "-c", Script, "bash", .. command], [new("LC_ALL", "C")]);
        return ending.Code == 0
            ? Array.ConvertAll(ending.Output.Trim().Split('\n'), Lap.Parse)
            : throw new InvalidOperationException($"{command[1]} failed: {ending}");
    }

    private static async Task WithServerAsync(Func<Task> work)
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
        await work();
        await Shell.ScriptAsync("ip address del 198.51.100.7/32 dev lo; ip address del 2001:db8:7::7/128 dev lo");
    }

    private static async Task ReplyInChunksAsync(HttpContext context)
    {
        for (var i = 0; i < 200; i++)
        {
            await context.Response.Body.WriteAsync(Large.AsMemory(0, 50));
        }
    }

    private static Task ReplyAsync(HttpContext context)
    {
        switch (context.Request.Path.Value)
        {
            case "/":
                context.Response.ContentLength = 2;
                return context.Response.WriteAsync("ok");
            case "/chunks":
                return ReplyInChunksAsync(context);
            case "/large":
                context.Response.ContentLength = Large.Length;
                return context.Response.Body.WriteAsync(Large).AsTask();
        }

        context.Response.ContentType = "application/grpc";
        context.Response.AppendTrailer("grpc-status", "0");
        return context.Request.Body.CopyToAsync(context.Response.Body);
    }
}
