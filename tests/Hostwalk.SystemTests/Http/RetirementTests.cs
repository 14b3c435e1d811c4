using System.IO.Pipelines;
using System.Net.WebSockets;
using static Hostwalk.SystemTests.Http.TwinServers;

namespace Hostwalk.SystemTests.Http;

/// <summary>Open connections follow DNS. The resolver's clock moves a little with each request.</summary>
public sealed class RetirementTests : IDisposable
{
    private const string Name = "api.example";
    private const int TimeToLive = 2;

    private readonly TestHost _host = new();

    public RetirementTests() => Publish(One);

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public async Task Requests_move_and_none_is_cut_or_sent_twice(bool isHttp2, bool isSecure)
    {
        await using var servers = await StartAsync(isHttp2, isSecure);
        using var http = Client(servers, isHttp2, isSecure);
        var upload = new Pipe();
        await upload.Writer.WriteAsync("before "u8.ToArray());
        var uploading = http.PostAsync("/upload", new StreamContent(upload.Reader.AsStream()));
        var sent = 2;
        Assert.Equal(One, await CallAsync(http));

        Publish(Two);
        using var patience = new CancellationTokenSource(Patience);
        for (sent++; await CallAsync(http) == One; sent++)
        {
            patience.Token.ThrowIfCancellationRequested();
        }

        await upload.Writer.WriteAsync("after"u8.ToArray());
        await upload.Writer.CompleteAsync();
        Assert.Equal("before after", await (await uploading).Content.ReadAsStringAsync());
        Assert.Equal(Two, await CallAsync(http));
        Assert.Equal(sent + 1, servers.Requests);
    }

    [Fact]
    public async Task A_name_that_moved_and_came_back_is_still_followed()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        await CallAsync(http);
        Publish(Two);
        await CallForAsync(http, TimeToLive + 1);
        Publish(One);
        await CallForAsync(http, 2 * TimeToLive);
        Assert.Single(servers.Connections);

        Publish(Two);
        Assert.Equal(Two, (await CallForAsync(http, 5 * TimeToLive))[^1]);
    }

    [Fact]
    public async Task A_long_TTL_of_the_new_address_does_not_hold_up_the_move()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        await CallForAsync(http, 1);
        _host.Zone[Name] = ZoneEntry.Of(Two) with { TimeToLive = 300 };
        Assert.Equal(Two, (await CallForAsync(http, 5 * TimeToLive))[^1]);
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public async Task An_idle_connection_closes_once_a_busy_one_has_seen_the_move(bool isHttp2, bool isSecure)
    {
        await using var servers = await StartAsync(isHttp2, isSecure);
        var resolver = _host.Resolver();
        var watched = new SocketsHttpHandler
        {
            // With this, the handler looks at its idle connections after 2 s, and leaves a read waiting on each.
            PooledConnectionIdleTimeout = Seconds(8),
            PooledConnectionLifetime = Seconds(600),
        };
        using var idle = Client(servers, isHttp2, isSecure, resolver.Configure(watched));
        using var busy = Client(servers, isHttp2, isSecure, resolver.CreateHttpHandler());
        await CallForAsync(idle, 1);
        await Task.Delay(Seconds(isHttp2 ? 0 : 2.5));

        Publish(Two);
        Assert.Equal(Two, (await CallForAsync(busy, 5 * TimeToLive))[^1]);
        Assert.Equal(Two, await (await idle.PostAsync("/", new StringContent("body"))).Content.ReadAsStringAsync());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Concurrent_uploads_pass_two_moves(bool isHttp2)
    {
        await using var servers = await StartAsync(isHttp2, isSecure: true);
        using var http = Client(servers, isHttp2, isSecure: true);
        using var stop = new CancellationTokenSource();
        var sent = 0;
        async Task UploadAsync()
        {
            while (!stop.IsCancellationRequested)
            {
                var body = $"{Interlocked.Increment(ref sent)}";
                using var response = await http.PostAsync("/upload", new StringContent(body));
                Assert.Equal(body, await response.Content.ReadAsStringAsync());
            }
        }

        var uploads = Task.WhenAll(Enumerable.Range(0, 8).Select(_ => UploadAsync()));
        foreach (var address in (string[])[One, Two, One])
        {
            Publish(address);
            Assert.Equal(address, (await CallForAsync(http, 4 * TimeToLive))[^1]);
        }

        await stop.CancelAsync();
        await uploads;
        Assert.Equal(sent + (3 * 40 * TimeToLive), servers.Requests);
    }

    [Fact]
    public async Task A_WebSocket_stays_open()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        using var socket = new ClientWebSocket();
        await socket.ConnectAsync(new($"ws://{Name}:{servers.Port}/socket"), http, default);
        await CallAsync(http);

        Publish(Two);
        Assert.Equal(Two, (await CallForAsync(http, 5 * TimeToLive))[^1]);

        var buffer = new byte[] { 7 };
        await socket.SendAsync(buffer, WebSocketMessageType.Binary, endOfMessage: true, default);
        Assert.Equal(1, (await socket.ReceiveAsync(buffer, default)).Count);
    }

    [Theory]
    [InlineData("stays")]
    [InlineData("outage")]
    [InlineData("subsets")]
    [InlineData("turned off")]
    public async Task Nothing_else_retires_a_connection(string story)
    {
        await using var servers = await StartAsync();
        using var http = Client(servers, retires: story != "turned off");
        await CallAsync(http);
        string[] subsets = [Two, "127.0.0.4", Two, One];
        _host.Servers.Respond = inquiry =>
            inquiry.Send(
                story switch
                {
                    "outage" => inquiry.Reply(Inquiry.Recursive | 2, [], []),
                    "stays" => _host.Script.ReplyTo(inquiry),
                    _ when inquiry.Type != "A" => inquiry.Reply(),
                    "subsets" => inquiry.Reply(Records.Address(null, subsets[_host.Queries / 2 % subsets.Length], TimeToLive)),
                    _ => inquiry.Reply(Records.Address(null, Two, TimeToLive)),
                }
            );
        await CallForAsync(http, 5 * TimeToLive);
        Assert.Single(servers.Connections);
    }

    // As from a cache in front of a server that gives subsets.
    [Fact]
    public async Task A_subset_that_changes_with_each_TTL_retires_nothing()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        var start = _host.Clock.GetUtcNow() + Seconds(0.45);
        string[] subsets = [One, Two, "127.0.0.4", "127.0.0.5", "127.0.0.6", "127.0.0.7"];
        string Subset() => subsets[(int)(_host.Clock.GetUtcNow() - start).TotalSeconds / TimeToLive % subsets.Length];
        _host.Servers.Respond = inquiry =>
            inquiry.Send(inquiry.Type == "A" ? inquiry.Reply(Records.Address(null, Subset(), TimeToLive)) : inquiry.Reply());
        await CallAsync(http);

        // The next request comes a little after the first answer's end, and at the very start of the second subset.
        await Task.Delay(200);
        _host.Clock.Advance(Seconds(2.3));
        await CallForAsync(http, 8 * TimeToLive);
        Assert.Single(servers.Connections);
    }

    [Fact]
    public void The_hosts_own_name_is_not_followed() =>
        Assert.Null(new Hostwalk.Http.AddressMonitors(_host.Resolver().State).Acquire(_host.HostName, IPAddress.Parse(One)));

    [Fact]
    public async Task An_idle_client_sends_no_queries()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        await http.GetStringAsync("/");
        await Task.Delay(100);
        for (var i = 0; i < 20; i++)
        {
            _host.Clock.Advance(Seconds(TimeToLive));
            await Task.Delay(5);
        }

        Assert.Equal(2, _host.Queries);
    }

    private void Publish(string address) => _host.Zone[Name] = ZoneEntry.Of(address) with { TimeToLive = TimeToLive };

    private HttpClient Client(TwinServers servers, bool isHttp2 = false, bool isSecure = false, bool retires = true) =>
        Client(
            servers,
            isHttp2,
            isSecure,
            _host.Resolver(options => options.RetireMovedConnections = retires).CreateHttpHandler()
        );

    private static HttpClient Client(TwinServers servers, bool isHttp2, bool isSecure, SocketsHttpHandler handler)
    {
        handler.UseProxy = false;
        handler.SslOptions.RemoteCertificateValidationCallback = (_, certificate, _, _) =>
            servers.Certificate.Equals(certificate);
        return new(handler)
        {
            BaseAddress = new($"{(isSecure ? "https" : "http")}://{Name}:{servers.Port}"),
            DefaultRequestVersion = isHttp2 ? HttpVersion.Version20 : HttpVersion.Version11,
            DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
    }

    private async Task<string> CallAsync(HttpClient http)
    {
        await Task.Delay(10);
        _host.Clock.Advance(Seconds(0.1));
        return await http.GetStringAsync("/");
    }

    private Task<string[]> CallForAsync(HttpClient http, int seconds) =>
        Adapters.Cluster.CallManyAsync(() => CallAsync(http), 10 * seconds);
}
