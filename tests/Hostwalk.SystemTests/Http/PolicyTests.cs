using System.Collections;
using System.Reflection;
using static Hostwalk.SystemTests.Http.TwinServers;

namespace Hostwalk.SystemTests.Http;

public sealed class PolicyTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("api.example", One);

    public void Dispose() => _host.Dispose();

    // Most machines have no QUIC library, so this asks the handler's pool whether it would use one.
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_handler_with_a_policy_keeps_away_from_HTTP_3(bool hasPolicy)
    {
        await using var servers = await StartAsync(isHttp2: true, isSecure: true);
        var handler = _host.Resolver(options => options.AllowAddress = hasPolicy ? (_, _) => true : null).CreateHttpHandler();
        handler.UseProxy = false;
        handler.SslOptions.RemoteCertificateValidationCallback = (_, certificate, _, _) =>
            servers.Certificate.Equals(certificate);
        using var http = new HttpClient(handler) { DefaultRequestVersion = HttpVersion.Version20 };
        using var response = await http.GetAsync($"https://api.example:{servers.Port}/");
        Assert.Equal(HttpVersion.Version20, response.Version);

        var stage = Field(handler, "_handler");
        while ((Field(stage, "_innerHandler") ?? Field(stage, "_initialInnerHandler")) is { } inner)
        {
            stage = inner;
        }

        var pool = Assert.Single(((IDictionary)Field(Field(stage, "_poolManager"), "_pools")).Values.Cast<object>());
        Assert.Equal(!hasPolicy, Field(pool, "_http3Enabled"));
    }

    [Fact]
    public async Task A_proxy_that_is_set_afterwards_is_not_used_even_on_the_same_host()
    {
        await using var servers = await StartAsync();
        var handler = _host.Resolver(options => options.AllowAddress = (_, _) => true).CreateHttpHandler();
        handler.UseProxy = true;
        handler.Proxy = new WebProxy($"http://api.example:{servers.Port}");
        using var http = new HttpClient(handler);
        await Assert.ThrowsAsync<HttpRequestException>(() => http.GetStringAsync("http://api.example:1/"));
        Assert.Empty(servers.Connections);
    }

    private static object Field(object owner, string name) =>
        owner.GetType().GetField(name, BindingFlags.Instance | BindingFlags.NonPublic)?.GetValue(owner);
}
