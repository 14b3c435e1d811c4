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

    private HttpClient Client(TwinServers servers, bool isHttp2 = false, bool isSecure = false, bool retires = true)
    {
        var handler = _host.Resolver(options => options.RetireMovedConnections = retires).CreateHttpHandler();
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
