using System.Net.Security;
using static Hostwalk.SystemTests.Clients.TwinServers;

namespace Hostwalk.SystemTests.Clients;

/// <summary>What a handler keeps of the one that it was made from, and what it refuses.</summary>
public sealed class HandlerTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("api.example", One);

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task Every_setting_of_the_running_framework_is_copied_and_none_is_changed()
    {
        await using var servers = await StartAsync();
        var settings = typeof(SocketsHttpHandler).GetProperties().Where(property => property.CanWrite).ToArray();
        var model = new SocketsHttpHandler { UseProxy = false, Properties = { ["key"] = "value" } };
        foreach (var setting in settings)
        {
            setting.SetValue(
                model,
                setting.GetValue(model) switch
                {
                    bool flag when setting.Name != nameof(model.UseProxy) => !flag,
                    int number => number == int.MaxValue ? 77 : number + 1,
                    TimeSpan => Seconds(77),
                    var same => same,
                }
            );
        }

        var before = Array.ConvertAll(settings, setting => setting.GetValue(model));
        var copy = Hostwalk.Clients.HandlerCopy.CopyTo(model, new());
        Assert.Equal(before, settings.Select(setting => setting.GetValue(copy)));
        Assert.Equal("value", copy.Properties["key"]);

        using var http = new HttpClient(_host.Resolver().Configure(model));
        Assert.Equal(One, await http.GetStringAsync($"http://api.example:{servers.Port}/"));
        Assert.Equal(before, settings.Select(setting => setting.GetValue(model)));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_HttpClientHandler_keeps_its_cookies_its_certificate_check_and_its_overrides(bool isDerived)
    {
        await using var servers = await StartAsync(isSecure: true);
        var original = isDerived ? new CountingHandler() : new HttpClientHandler();
        var checks = new List<string>();
        original.UseProxy = false;
        original.ServerCertificateCustomValidationCallback = (request, _, _, errors) =>
        {
            checks.Add(request.RequestUri.AbsolutePath);
            return errors == SslPolicyErrors.RemoteCertificateChainErrors;
        };
        using var http = new HttpClient(HostwalkHttpHandler.For(original, _host.Resolver().State));
        await http.GetStringAsync($"https://api.example:{servers.Port}/login");
        Assert.Equal(["/login"], checks);
        Assert.Equal("api.example", Assert.Single(original.CookieContainer.GetAllCookies()).Value);
        Assert.Equal(isDerived ? 1 : null, (original as CountingHandler)?.Requests);
    }

    [Fact]
    public async Task A_handler_that_was_given_to_Configure_cannot_pass_a_policy_by()
    {
        await using var servers = await StartAsync();
        var handler = new SocketsHttpHandler { UseProxy = false };
        _host.Resolver(options => options.AllowAddress = AddressPolicy.PublicOnly).Configure(handler);
        using var http = new HttpClient(handler);
        await Assert.ThrowsAsync<ObjectDisposedException>(() => http.GetStringAsync($"http://{One}:{servers.Port}/"));
    }

    [Theory]
    [InlineData("1.1", HttpVersionPolicy.RequestVersionOrLower, "1.1 RequestVersionOrLower")]
    [InlineData("1.1", HttpVersionPolicy.RequestVersionOrHigher, "2.0 RequestVersionOrLower")]
    [InlineData("2.0", HttpVersionPolicy.RequestVersionOrHigher, "2.0 RequestVersionExact")]
    [InlineData("3.0", HttpVersionPolicy.RequestVersionOrLower, "2.0 RequestVersionOrLower")]
    [InlineData("3.0", HttpVersionPolicy.RequestVersionExact, null)]
    [InlineData("3.0", HttpVersionPolicy.RequestVersionOrHigher, null)]
    public async Task An_option_that_changes_answers_keeps_a_request_from_HTTP_3(
        string version,
        HttpVersionPolicy policy,
        string? sent
    )
    {
        await using var servers = await StartAsync(isSecure: true, isHttp2: sent?.StartsWith('2') == true);
        var settings = new SocketsHttpHandler { UseProxy = false };
        settings.SslOptions.RemoteCertificateValidationCallback = (_, certificate, _, _) =>
            servers.Certificate.Equals(certificate);
        using var http = new HttpClient(_host.Resolver(options => options.HostEntries = [$"{One} db"]).Configure(settings));
        using var request = new HttpRequestMessage(HttpMethod.Get, $"https://db:{servers.Port}/");
        request.Version = new(version);
        request.VersionPolicy = policy;
        var failure = await Record.ExceptionAsync(() => http.SendAsync(request));
        Assert.Equal(sent is null, failure?.Message.Contains("HostEntries cannot be followed") == true);
        Assert.Equal(sent, failure is null ? $"{request.Version} {request.VersionPolicy}" : null);
    }

    [Theory]
    [InlineData("AllowAddress", "http://api.example:1/")]
    [InlineData("AllowAddress", "https://far.example/")]
    [InlineData("HostEntries", "http://db/")]
    [InlineData("DomainServers", "http://web.consul/")]
    public async Task A_proxy_does_not_get_a_name_whose_option_it_would_pass_by(string option, string url)
    {
        await using var servers = await StartAsync();
        var resolver = _host.Resolver(options =>
        {
            options.AllowAddress = option == "AllowAddress" ? (_, _) => true : null;
            options.HostEntries = [$"{Two} db"];
            options.DomainServers["consul"] = ["127.0.0.3"];
        });
        using var http = new HttpClient(resolver.Configure(new() { Proxy = new WebProxy($"http://api.example:{servers.Port}") }));
        var refusal = await Assert.ThrowsAsync<HttpRequestException>(() => http.GetStringAsync(url));
        Assert.Matches($"{option} cannot.*proxy", refusal.Message);
        Assert.Equal(0, servers.OpenConnections);
        Assert.Equal(
            option != "AllowAddress",
            await Record.ExceptionAsync(() => http.GetStringAsync("http://far.example/")) is null
        );
    }
}
