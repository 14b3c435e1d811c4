using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Hostwalk.Clients;

namespace Hostwalk.Tests.Clients;

public sealed class ConnectTests : IDisposable
{
    private readonly TestHost _host = new TestHost("nameserver 127.0.0.2\nsearch shop.example\n").With(
        "real.shop.example",
        "127.0.0.1"
    );

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData("api", true)]
    [InlineData("real.shop.example", false)]
    public async Task The_Host_header_and_the_certificate_check_keep_the_original_name(string certified, bool isAccepted)
    {
        _host.Zone["api.shop.example"] = new() { Cname = "real.shop.example" };
        using var certificate = WebServer.Certificate(certified);
        await using var server = await WebServer.StartAsync(certificate);
        var handler = new SocketsHttpHandler { UseProxy = false };
        handler.SslOptions.CertificateChainPolicy = new()
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            CustomTrustStore = { certificate },
            RevocationMode = X509RevocationMode.NoCheck,
        };
        using var http = new HttpClient(_host.Resolver().Configure(handler));
        var fetching = http.GetStringAsync($"https://api:{server.Port}/");
        if (isAccepted)
        {
            Assert.Equal("api", await fetching);
        }
        else
        {
            Assert.IsType<AuthenticationException>(
                (await Assert.ThrowsAsync<HttpRequestException>(() => fetching)).InnerException
            );
        }
    }

    [Fact]
    public async Task With_a_proxy_only_its_name_is_resolved()
    {
        await using var proxy = await WebServer.StartAsync();
        var handler = new SocketsHttpHandler { Proxy = new WebProxy($"http://real:{proxy.Port}") };
        using var http = new HttpClient(_host.Resolver().Configure(handler));
        Assert.Equal("far.example", await http.GetStringAsync("http://far.example/"));
        Assert.Equal(["real.shop.example"], _host.Servers.Asked);
    }

    [Fact]
    public async Task A_dead_first_address_costs_250_ms_and_its_socket_is_closed()
    {
        // A listener whose queue is full ignores further connections, as a dead host would.
        using var live = new TcpListener(IPAddress.Loopback, NameServers.TakePort());
        using var dead = new TcpListener(IPAddress.Parse("127.0.0.9"), ((IPEndPoint)live.LocalEndpoint).Port);
        using var filler = new TcpClient();
        live.Start();
        dead.Start(0);
        await filler.ConnectAsync((IPEndPoint)dead.LocalEndpoint);
        IPAddress[] addresses = [((IPEndPoint)dead.LocalEndpoint).Address, IPAddress.Loopback];

        var race = new HappyEyeballs("db", ((IPEndPoint)live.LocalEndpoint).Port, new(null), _host.Network, _host.Clock);
        var connecting = race.ConnectAsync(addresses, null, default);
        _host.Clock.Advance(Seconds(0.249));
        Assert.Single(_host.Network.Sockets);
        _host.Clock.Advance(Seconds(0.001));
        using var socket = (await connecting.WaitAsync(Patience)).Socket;
        Assert.Equal((live.LocalEndpoint, 1), (socket.RemoteEndPoint, _host.Network.OpenSockets));
    }

    [Fact]
    public async Task When_every_address_refuses_the_error_names_each()
    {
        var resolver = _host.Resolver(options => options.HostEntries = ["127.0.0.8 db", "127.0.0.9 db"]);
        var error = await Assert.ThrowsAsync<SocketException>(() =>
            resolver.ConnectAsync("db", _host.Servers.Port).WaitAsync(Patience)
        );
        Assert.Equal((SocketError.ConnectionRefused, 0), (error.SocketErrorCode, _host.Network.OpenSockets));
        Assert.Matches("db .*127.0.0.8.*127.0.0.9", error.Message);
    }

    [Fact]
    public void Families_take_turns() =>
        Assert.Equal(
            "::1 0.0.0.1 ::2 0.0.0.2 ::3",
            string.Join(' ', HappyEyeballs.Interleave([.. "::1 ::2 ::3 1 2".Split(' ').Select(IPAddress.Parse)]).AsEnumerable())
        );

    [Theory]
    [InlineData("localhost")]
    [InlineData("App.LOCALHOST.")]
    public async Task Localhost_without_a_hosts_line_is_loopback_and_reaches_no_server(string name)
    {
        _host.Write("hosts", "");
        Assert.Equal([IPAddress.Loopback], await _host.Resolver().GetHostAddressesAsync(name, AddressFamily.InterNetwork));
        Assert.Equal(0, _host.Queries);
    }

    [Theory]
    [InlineData("api.localhost", "127.0.1.1")]
    [InlineData("web.localhost", "127.0.1.2")]
    public async Task A_hosts_line_for_a_name_under_localhost_wins(string name, string address)
    {
        _host.Write("hosts", "127.0.1.1 api.localhost\n");
        var resolver = _host.Resolver(options => options.HostEntries = ["127.0.1.2 web.localhost"]);
        using var backend = new Backend(address);
        Assert.Equal([IPAddress.Parse(address)], await resolver.GetHostAddressesAsync(name));
        Assert.Equal([IPAddress.Parse(address)], resolver.GetHostAddresses(name));
        Assert.Equal(address, await resolver.ReachAsync(name, backend.Port));
        Assert.Equal(address, (await resolver.ExplainAsync(name)).Resolution.Text());
    }

    [Fact]
    public async Task A_failure_names_the_host_the_server_and_the_cause()
    {
        _host.Faults["127.0.0.2"] = "servfail";
        var error = await Assert.ThrowsAsync<SocketException>(() => _host.Resolver().GetHostAddressesAsync("db.example."));
        Assert.Equal(
            (SocketError.TryAgain, "Could not resolve db.example.: server failure (server 127.0.0.2)."),
            (error.SocketErrorCode, error.Message)
        );
    }
}
