using System.IO.Pipelines;
using System.Net.WebSockets;
using static Hostwalk.SystemTests.Clients.TwinServers;

namespace Hostwalk.SystemTests.Clients;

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

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_busy_client_leaves_within_one_TTL_and_two_seconds_each_time(bool isHttpClientHandler)
    {
        await using var servers = await StartAsync();
        var resolver = _host.Resolver();
        var handler = isHttpClientHandler
            ? HostwalkHttpHandler.For(new HttpClientHandler { UseProxy = false }, resolver.State)
            : resolver.Configure(new() { UseProxy = false });
        using var http = new HttpClient(handler) { BaseAddress = new($"http://{Name}:{servers.Port}") };
        await CallAsync(http);
        foreach (var address in (string[])[Two, One, Two])
        {
            Publish(address);
            Assert.Equal(address, (await CallForAsync(http, TimeToLive + 2))[^1]);
            await CallForAsync(http, 3 * TimeToLive);
        }

        Assert.Equal(4, servers.Connections.Count);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task The_first_requests_after_a_pause_do_not_take_the_old_address(bool isBlocking)
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        await CallForAsync(http, 1);
        Publish(Two);
        _host.Clock.Advance(Seconds(5 * TimeToLive));
        Task<string> SendAsync() =>
            isBlocking ? http.Send(new(HttpMethod.Get, "/")).Content.ReadAsStringAsync() : http.GetStringAsync("/");

        Assert.Equal([Two, Two, Two], await Task.WhenAll(SendAsync(), SendAsync(), SendAsync()));
    }

    [Fact]
    public async Task A_silent_server_holds_up_the_first_request_after_a_pause_for_250_ms()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        await CallAsync(http);
        _host.Faults["127.0.0.2"] = "drop";
        _host.Clock.Advance(Seconds(5 * TimeToLive));
        var first = http.GetStringAsync("/");
        await Task.Delay(100);
        Assert.False(first.IsCompleted);
        _host.Clock.Advance(Seconds(0.25));
        Assert.Equal(One, await first.WaitAsync(Patience));
        Assert.Equal(One, await http.GetStringAsync("/").WaitAsync(Patience));
    }

    [Fact]
    public async Task A_move_leaves_the_connections_of_other_names_alone()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        _host.With("other.example", One);
        var other = $"http://other.example:{servers.Port}/connection";
        var before = await http.GetStringAsync(other);
        await CallAsync(http);
        Publish(Two);
        Assert.Equal(Two, (await CallForAsync(http, 2 * TimeToLive))[^1]);
        Assert.Equal(before, await http.GetStringAsync(other));
    }

    [Fact]
    public async Task A_host_that_is_reached_only_by_a_redirect_is_followed()
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        _host.Zone["other.example"] = _host.Zone[Name];
        Assert.Equal(One, await CallAsync(http, "/hop"));
        _host.Zone["other.example"] = _host.Zone[Name] with { A = [Two] };
        Assert.Equal(Two, (await CallForAsync(http, 2 * TimeToLive, "/hop"))[^1]);
    }

    [Fact]
    public async Task The_name_of_a_proxy_is_followed()
    {
        await using var servers = await StartAsync();
        var settings = new SocketsHttpHandler { Proxy = new WebProxy($"http://{Name}:{servers.Port}") };
        using var http = new HttpClient(_host.Resolver().Configure(settings)) { BaseAddress = new("http://far.example") };
        Assert.Equal(One, await CallAsync(http));
        Publish(Two);
        Assert.Equal(Two, (await CallForAsync(http, 2 * TimeToLive))[^1]);
        Assert.Equal([Name], _host.Servers.Asked);
    }

    [Fact]
    public async Task Disposing_the_handler_closes_the_connections_of_every_pool()
    {
        await using var servers = await StartAsync(isHttp2: true);
        var http = Client(servers, isHttp2: true);
        foreach (var address in (string[])[One, Two, One])
        {
            Publish(address);
            await CallForAsync(http, 4 * TimeToLive);
        }

        GC.Collect();
        Assert.Equal(3, servers.OpenConnections);
        http.Dispose();
        await UntilAsync(() => servers.OpenConnections == 0);
    }

    // A name that is still known would be checked, and the request would wait for that.
    [Fact]
    public async Task A_name_is_forgotten_with_its_last_connection()
    {
        await using var servers = await StartAsync();
        var resolver = _host.Resolver(options => options.CacheSize = 0);
        using var http = Client(servers, false, false, resolver);
        http.DefaultRequestHeaders.ConnectionClose = true;
        for (var i = 1; i <= 3; i++)
        {
            await CallAsync(http);
            Assert.Equal(2 * i, _host.Queries);
            await UntilAsync(() => servers.OpenConnections == 0);
            _host.Clock.Advance(Seconds(5));
        }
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
    [InlineData("turned off")]
    public async Task Nothing_else_retires_a_connection(string story)
    {
        await using var servers = await StartAsync();
        using var http = Client(servers, retires: story != "turned off");
        await CallAsync(http);
        _host.Servers.Respond = inquiry =>
            inquiry.Send(
                story switch
                {
                    "outage" => inquiry.Reply(Inquiry.Recursive | 2, [], []),
                    "stays" => _host.Script.ReplyTo(inquiry),
                    _ when inquiry.Type != "A" => inquiry.Reply(),
                    _ => inquiry.Reply(Records.Address(null, Two, TimeToLive)),
                }
            );
        await CallForAsync(http, 5 * TimeToLive);
        Assert.Single(servers.Connections);
    }

    // As from a cache in front of a server that gives subsets. Each subset has one address that takes connections.
    [Theory]
    [InlineData(0)]
    [InlineData(30)]
    public async Task A_name_that_rotates_costs_its_connections_once(int secondsBetweenCalls)
    {
        await using var servers = await StartAsync();
        using var http = Client(servers);
        var start = _host.Clock.GetUtcNow();
        var period = Math.Max(TimeToLive, secondsBetweenCalls);
        string Subset() => (int)(_host.Clock.GetUtcNow() - start).TotalSeconds / period % 2 == 0 ? One : Two;
        int TimeLeft() => period - ((int)(_host.Clock.GetUtcNow() - start).TotalSeconds % period);
        _host.Servers.Respond = inquiry =>
            inquiry.Send(inquiry.Type == "A" ? inquiry.Reply(Records.Address(null, Subset(), TimeLeft())) : inquiry.Reply());
        for (var i = 0; i < 160; i++)
        {
            await CallAsync(http);
            _host.Clock.Advance(Seconds(secondsBetweenCalls));
        }

        Assert.Equal(2, servers.Connections.Count);
    }

    [Fact]
    public void The_hosts_own_name_is_not_followed() =>
        Assert.Null(Hostwalk.Clients.EndpointTracker.OfHost(_host.HostName, _host.Resolver().State));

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
            _host.Resolver(options => options.RetireMovedConnections = retires)
        );

    private static HttpClient Client(TwinServers servers, bool isHttp2, bool isSecure, HostResolver resolver)
    {
        var handler = new SocketsHttpHandler { UseProxy = false, PooledConnectionIdleTimeout = Seconds(600) };
        handler.SslOptions.RemoteCertificateValidationCallback = (_, certificate, _, _) =>
            servers.Certificate.Equals(certificate);
        return new(resolver.Configure(handler))
        {
            BaseAddress = new($"{(isSecure ? "https" : "http")}://{Name}:{servers.Port}"),
            DefaultRequestVersion = isHttp2 ? HttpVersion.Version20 : HttpVersion.Version11,
            DefaultVersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
    }

    private async Task<string> CallAsync(HttpClient http, string path = "/")
    {
        await Task.Delay(10);
        _host.Clock.Advance(Seconds(0.1));
        return await http.GetStringAsync(path);
    }

    private Task<string[]> CallForAsync(HttpClient http, int seconds, string path = "/") =>
        Adapters.Cluster.CallManyAsync(() => CallAsync(http, path), 10 * seconds);
}
