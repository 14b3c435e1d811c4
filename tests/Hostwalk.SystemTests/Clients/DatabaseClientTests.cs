using System.Diagnostics;
using Npgsql;
using StackExchange.Redis;

namespace Hostwalk.SystemTests.Clients;

/// <summary>Unchanged drivers reach real servers by a name that only the resolver knows, and follow it when it moves.</summary>
public class DatabaseClientTests
{
    [Fact]
    public Task Npgsql_follows_a_name() => WithHookAsync("pg_ctlcluster", async move =>
        {
            var programs = Directory.GetDirectories("/usr/lib/postgresql").Max() + "/bin";
            string[] asUser = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"];
            await Shell.ScriptAsync(
                $"install -d -o postgres /run/data; cd /; {string.Join(' ', asUser)} {programs}/initdb -A trust -N -D /run/data"
            );
            using var server = Shell.Start([
                .. asUser,
                $"{programs}/postgres",
                "-D",
                "/run/data",
                "-h",
                "127.0.0.2,127.0.0.3",
                "-k",
                "",
            ]);
            await using var stop = new Stopper(server);
            await UntilAsync(() =>
                File.Exists("/run/data/postmaster.pid") && File.ReadAllText("/run/data/postmaster.pid").Contains("ready")
            );
            foreach (var address in (string[])["127.0.0.2", "127.0.0.3"])
            {
                await move(address);
                await using var connection = new NpgsqlConnection(
                    "Host=db;Username=postgres;Pooling=false;GSS Encryption Mode=Disable"
                );
                await connection.OpenAsync();
                await using var query = new NpgsqlCommand("select host(inet_server_addr())", connection);
                Assert.Equal(address, await query.ExecuteScalarAsync());
            }
        });

    [Fact]
    public Task Redis_reconnects_to_where_a_name_has_gone() => WithHookAsync("redis-server", async move =>
        {
            await using var second = await StartRedisAsync("127.0.0.3");
            await move("127.0.0.2");
            ConnectionMultiplexer client;
            await using (await StartRedisAsync("127.0.0.2"))
            {
                client = await ConnectionMultiplexer.ConnectAsync("db,allowAdmin=true");
                Assert.Equal("127.0.0.2", Reached(client));
                await move("127.0.0.3");
            }

            await using (client)
            {
                await UntilAsync(() => Reached(client) == "127.0.0.3");
            }
        });

    private static string Reached(ConnectionMultiplexer client)
    {
        try
        {
            return client.GetServers()[0].ConfigGet("bind")[0].Value;
        }
        catch (Exception exception) when (exception is RedisException or TimeoutException)
        {
            return null;
        }
    }

    private static async Task<Stopper> StartRedisAsync(string address)
    {
        var server = Shell.Start(["redis-server", "--bind", address, "--save", "", "--protected-mode", "no", "--dir", "/run"]);
        while (await server.StandardOutput.ReadLineAsync() is { } line && !line.Contains("Ready to accept")) { }

        return new(server);
    }

    // The system's own server is a closed port. The resolver's is another, whose answers hold for a second.
    private static Task WithHookAsync(string program, Func<Func<string, Task>, Task> test)
    {
        Need(Environment.IsPrivilegedProcess, "root");
        return Isolated.OnPrivateHostAsync(
            async () =>
            {
                await PrivateHost.BecomeAsync("monet", ("hosts", "127.0.0.1 localhost\n"));
                using var host = new TestHost();
                using var resolver = new HostResolver(
                    new() { Servers = [$"127.0.0.2:{host.Servers.Port}"], SearchDomains = ["shop.example"] }
                );
                Assert.Throws<SocketException>(() => System.Net.Dns.GetHostAddresses("db"));
                using var hook = ProcessHook.Install(resolver);
                await test(address =>
                {
                    host.Zone["db.shop.example"] = ZoneEntry.Of(address) with { TimeToLive = 1 };
                    return UntilAsync(() => resolver.Resolve("db").Text() == address);
                });
            },
            needs: ["gcc", program]
        );
    }

    private sealed class Stopper(Process server) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync()
        {
            // SIGQUIT lets PostgreSQL take its shared memory with it.
            await Shell.ScriptAsync($"kill -{(server.StartInfo.FileName == "redis-server" ? "KILL" : "QUIT")} {server.Id}");
            await server.WaitForExitAsync();
        }
    }
}
