using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Http;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Hostwalk.Tests.Extensions;

public sealed class ServiceExtensionsTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("api.shop.example", "127.0.0.1");
    private readonly ServiceCollection _services = [];
    private readonly RecordingLogger _log = new();

    public ServiceExtensionsTests() =>
        _services.Configure<ResolverOptions>(_host.Adjust).AddLogging(logging => logging.AddProvider(_log));

    private IEnumerable<string> Warnings => _log.Lines.Where(line => line.StartsWith("Warning", StringComparison.Ordinal));

    public void Dispose()
    {
        _host.Dispose();
        _log.Dispose();
    }

    [Fact]
    public async Task Every_client_resolves_through_Hostwalk_with_options_from_configuration()
    {
        await using var server = await WebServer.StartAsync();
        Configure("Hostwalk:SearchDomains", "other.example, shop.example");
        _services.AddHostwalk().AddHttpClient("any").UseSocketsHttpHandler((handler, _) => handler.UseProxy = false);
        await using var provider = _services.BuildServiceProvider();
        Assert.Equal(
            "api",
            await provider
                .GetRequiredService<IHttpClientFactory>()
                .CreateClient("any")
                .GetStringAsync($"http://api:{server.Port}/")
        );
        Assert.Equal(["api.other.example", "api.shop.example"], _host.Servers.Asked);
    }

    [Fact]
    public void Naming_the_usual_section_does_not_double_its_lists()
    {
        var configuration = new ConfigurationBuilder().AddInMemoryCollection([new("Hostwalk:Servers:0", "127.0.0.3")]).Build();
        _services.AddSingleton<IConfiguration>(configuration).AddHostwalk(configuration.GetSection("Hostwalk"));
        using var provider = _services.BuildServiceProvider();
        Assert.Equal(["127.0.0.3"], provider.GetRequiredService<IOptions<ResolverOptions>>().Value.Servers);
    }

    [Fact]
    public async Task One_client_can_be_chosen()
    {
        _services.AddHttpClient("chosen").AddHostwalk();
        await using var provider = _services.BuildServiceProvider();
        await using var server = await WebServer.StartAsync();
        await GetAsync(provider, "chosen", $"127.0.0.1:{server.Port}");
        await GetAsync(provider, "other", $"127.0.0.1:{server.Port}");
        Assert.IsType<HostwalkHttpHandler>(PrimaryHandler(provider, "chosen"));
        Assert.IsType<SocketsHttpHandler>(PrimaryHandler(provider, "other"));
    }

    [Fact]
    public async Task A_handler_that_another_client_has_started_is_adopted_and_left_as_it_is()
    {
        await using var server = await WebServer.StartAsync();
        var shared = new SocketsHttpHandler { UseProxy = false };
        _services.AddHttpClient("first").ConfigurePrimaryHttpMessageHandler(() => shared);
        _services.AddHttpClient("second").ConfigurePrimaryHttpMessageHandler(() => shared).AddHostwalk();
        await using var provider = _services.BuildServiceProvider();
        await GetAsync(provider, "first", $"127.0.0.1:{server.Port}");
        Assert.Equal("api.shop.example", await GetAsync(provider, "second", $"api.shop.example:{server.Port}"));
        Assert.Null(shared.ConnectCallback);
    }

    [Fact]
    public async Task A_client_outlives_the_resolver()
    {
        await using var server = await WebServer.StartAsync();
        await using var provider = _services.AddHostwalk().BuildServiceProvider();
        provider.GetRequiredService<HostResolver>().Dispose();
        Assert.Equal("127.0.0.1", await GetAsync(provider, "any", $"127.0.0.1:{server.Port}"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_client_with_entries_does_not_outlive_the_container(bool hasSentBefore)
    {
        await using var server = await WebServer.StartAsync();
        _services.AddHostwalk(options => options.HostEntries.Add("127.0.0.1 db"));
        var provider = _services.BuildServiceProvider();
        using var http = provider.GetRequiredService<IHttpClientFactory>().CreateClient();
        http.DefaultRequestHeaders.ConnectionClose = true;
        var url = $"http://127.0.0.1:{server.Port}/";
        if (hasSentBefore)
        {
            await http.GetStringAsync(url);
        }

        await provider.DisposeAsync();
        var refusal = await Assert.ThrowsAsync<HttpRequestException>(() => http.GetStringAsync(url));
        Assert.Matches("HostEntries.*disposed", refusal.Message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_stub_is_passed_by_except_under_a_policy(bool hasPolicy)
    {
        _services.AddHostwalk(options =>
        {
            options.HostEntries.Add("127.0.0.1 db");
            options.AllowAddress = hasPolicy ? (_, _) => true : null;
        });
        _services.AddHttpClient("stubbed").ConfigurePrimaryHttpMessageHandler(() => new Stub());
        await using var provider = _services.BuildServiceProvider();
        var call = GetAsync(provider, "stubbed", "db");
        if (hasPolicy)
        {
            Assert.Matches("AllowAddress.*Stub", (await Assert.ThrowsAsync<HttpRequestException>(() => call)).Message);
            return;
        }

        Assert.Equal("stubbed", await call);
        Assert.Empty(Warnings);
    }

    // A derived class keeps its one set of connections, so it can follow only one client's entries.
    [Fact]
    public async Task A_derived_handler_that_two_clients_share_serves_only_the_first()
    {
        await using var server = await WebServer.StartAsync();
        var shared = new CountingHandler { UseProxy = false };
        _services.AddHostwalk().ConfigureHttpClientDefaults(every => every.ConfigurePrimaryHttpMessageHandler(() => shared));
        _services.AddHttpClient("first").AddHostwalk(options => options.HostEntries.Add("127.0.0.1 db"));
        await using var provider = _services.BuildServiceProvider();
        Assert.Equal("db", await GetAsync(provider, "first", $"db:{server.Port}"));
        var refusal = await Assert.ThrowsAsync<HttpRequestException>(() => GetAsync(provider, "second", $"db:{server.Port}"));
        Assert.Contains("another resolver", refusal.Message);
        Assert.Equal(1, shared.Requests);
    }

    [Fact]
    public async Task A_logger_that_throws_costs_no_lookup()
    {
        _log.IsBroken = true;
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions ndot:2\n");
        _host.Zone["failing.example"] = new() { Fault = "servfail" };
        await using var provider = _services.AddHostwalk().BuildServiceProvider();
        var resolver = provider.GetRequiredService<HostResolver>();
        Assert.Equal("TryAgain", await resolver.AskAsync("failing.example"));
        Assert.Equal("127.0.0.1", await resolver.AskAsync("api.shop.example"));
        Assert.Contains(_log.Lines, line => line.StartsWith("Warning failing.example", StringComparison.Ordinal));
        await UntilAsync(() => _log.Lines.Contains("Error An exception was caught to keep the process alive."));
    }

    [Theory]
    [InlineData("Profile", "musl")]
    [InlineData("Servers:0", "127.0.0.3:5353")]
    [InlineData("HostEntries:0", "10.0.0.5 db")]
    [InlineData("HostEntries", "10.0.0.5 db")]
    [InlineData("ServeStaleFor", "00:05:00")]
    [InlineData("Sources", "files dns")]
    [InlineData("MaxQueriesInFlight", "50")]
    public void An_option_is_bound(string key, string value)
    {
        Configure($"Hostwalk:{key}", value);
        using var provider = _services.AddHostwalk().BuildServiceProvider();
        var bound = typeof(ResolverOptions)
            .GetProperty(key.Split(':')[0])
            .GetValue(provider.GetRequiredService<IOptions<ResolverOptions>>().Value);
        Assert.Equal(value, $"{(bound is IList<string> list ? Assert.Single(list) : bound)}", ignoreCase: true);
    }

    [Theory]
    [InlineData("Ndots", "99", "Hostwalk:Ndots in MemoryConfigurationProvider takes a whole number from 0 to 15, not \"99\"")]
    [InlineData("Servers", "dns.example", "dns.example")]
    [InlineData("Ndot", "2", "Ndot")]
    [InlineData("HostsPath", "/no/such/file", "/no/such/file")]
    [InlineData("Servers:0:Address", "127.0.0.3", "Servers:0")]
    [InlineData("DomainServers:consul", "nowhere", "DomainServers:consul")]
    public void A_bad_option_stops_the_start(string key, string value, string message)
    {
        Configure($"Hostwalk:{key}", value);
        using var provider = _services.AddHostwalk().BuildServiceProvider();
        Assert.Contains(message, Assert.ThrowsAny<Exception>(provider.GetRequiredService<IStartupValidator>().Validate).Message);
    }

    [Fact]
    public async Task Findings_failures_and_clients_left_out_are_logged()
    {
        await using var server = await WebServer.StartAsync();
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions ndot:2\n");
        _host.Faults["127.0.0.2"] = "refused";
        _services.AddHostwalk().AddHttpClient("old").ConfigurePrimaryHttpMessageHandler(_host.Resolver().CreateHttpHandler);
        await using var provider = _services.BuildServiceProvider();
        await provider.GetRequiredService<HostResolver>().AskAsync("db");
        await GetAsync(provider, "old", $"127.0.0.1:{server.Port}");
        Assert.Matches(
            "^Warning unknown-option.*\nWarning db was not resolved.*refused.*\nWarning .*\"old\".*$",
            string.Join('\n', _log.Lines.Where(line => line.StartsWith("Warning", StringComparison.Ordinal)))
        );
    }

    [Fact]
    public void An_empty_list_turns_searching_off_and_domains_get_their_servers()
    {
        Configure([
            ("SearchDomains", ""),
            ("DomainServers:consul", "127.0.0.3:8600"),
            ("DomainServers:corp.example:0", "127.0.0.4"),
        ]);
        using var provider = _services.AddHostwalk().BuildServiceProvider();
        var options = provider.GetRequiredService<IOptions<ResolverOptions>>().Value;
        Assert.Empty(options.SearchDomains);
        Assert.Equal(
            ["127.0.0.3:8600", "127.0.0.4"],
            [.. options.DomainServers["consul"], .. options.DomainServers["corp.example"]]
        );
    }

    [Fact]
    public async Task A_handler_that_a_filter_puts_in_place_is_adopted_and_one_with_a_callback_is_reported()
    {
        await using var server = await WebServer.StartAsync();
        _services.AddHostwalk().AddSingleton<IHttpMessageHandlerBuilderFilter, Replacing>();
        await using var provider = _services.BuildServiceProvider();
        await GetAsync(provider, "plain", $"127.0.0.1:{server.Port}");
        Assert.IsType<HostwalkHttpHandler>(PrimaryHandler(provider, "plain"));

        await Assert.ThrowsAsync<HttpRequestException>(() => GetAsync(provider, "own", $"127.0.0.1:{server.Port}"));
        Assert.Single(_log.Lines, line => line.StartsWith("Information The HTTP client \"own\"", StringComparison.Ordinal));
        Assert.Empty(Warnings);
    }

    [Fact]
    public async Task One_clients_policy_leaves_the_others_alone_and_a_refusal_is_logged_once()
    {
        await using var server = await WebServer.StartAsync();
        _services
            .AddHostwalk()
            .ConfigureHttpClientDefaults(client => client.UseSocketsHttpHandler((handler, _) => handler.UseProxy = false));
        Docs.Samples.Guard(_services);
        await using var provider = _services.BuildServiceProvider();
        foreach (
            var host in (string[])
                ["api.shop.example", "api.shop.example", "127.0.0.1", "2130706433", "[::ffff:127.0.0.1]", "localhost"]
        )
        {
            var refusal = await Assert.ThrowsAsync<HttpRequestException>(() =>
                GetAsync(provider, "webhooks", $"{host}:{server.Port}")
            );
            Assert.Contains("AllowAddress", refusal.Message);
        }

        Assert.Equal("api.shop.example", await GetAsync(provider, "other", $"api.shop.example:{server.Port}"));
        await UntilAsync(() => Warnings.Any(line => line.Contains("api.shop.example")));
        Assert.Single(Warnings, line => line.Contains("api.shop.example"));
    }

    [Fact]
    public async Task A_policy_fails_closed_behind_another_handler()
    {
        await using var server = await WebServer.StartAsync();
        _services
            .AddHttpClient("webhooks")
            .ConfigurePrimaryHttpMessageHandler(() => new SocketsHttpHandler { ConnectCallback = (_, _) => default })
            .AddHostwalk(options => options.AllowAddress = (_, _) => true);
        await using var provider = _services.BuildServiceProvider();
        var refusal = await Assert.ThrowsAsync<HttpRequestException>(() =>
            GetAsync(provider, "webhooks", $"127.0.0.1:{server.Port}")
        );
        Assert.Contains("cannot be enforced", refusal.Message);
    }

    [Fact]
    public async Task The_unspecified_address_is_no_target()
    {
        using var backend = new Backend("127.0.0.1");
        Assert.Equal("AddressNotAvailable", await _host.Resolver().ReachAsync("0.0.0.0", backend.Port));
    }

    [Fact]
    public async Task Repeated_failures_are_summed_up()
    {
        _host.Zone["failing.example"] = new() { Fault = "servfail" };
        await using var provider = _services.AddHostwalk().BuildServiceProvider();
        for (var i = 0; i < 5; i++)
        {
            await provider.GetRequiredService<HostResolver>().AskAsync("failing.example");
        }

        Assert.Single(Warnings);
        _host.Clock.Advance(Seconds(60));
        Assert.Equal("Warning 4 more look-ups of failing.example failed in the last minute.", Warnings.Last());
    }

    [Fact]
    public void The_core_depends_on_no_Microsoft_Extensions_assembly() =>
        Assert.DoesNotContain(typeof(HostResolver).Assembly.GetReferencedAssemblies(), assembly =>
            assembly.Name.Contains("Microsoft.Extensions")
        );

    private static Task<string> GetAsync(IServiceProvider provider, string client, string authority) =>
        provider.GetRequiredService<IHttpClientFactory>().CreateClient(client).GetStringAsync($"http://{authority}/");

    private static HttpMessageHandler PrimaryHandler(IServiceProvider provider, string client)
    {
        var handler = provider.GetRequiredService<IHttpMessageHandlerFactory>().CreateHandler(client);
        while (handler is DelegatingHandler outer)
        {
            handler = outer.InnerHandler;
        }

        return handler;
    }

    private void Configure(string key, string value) =>
        _services.AddSingleton<IConfiguration>(new ConfigurationBuilder().AddInMemoryCollection([new(key, value)]).Build());

    private void Configure((string Key, string Value)[] settings)
    {
        var values = settings.ToDictionary(setting => $"Hostwalk:{setting.Key}", setting => setting.Value);
        _services.AddSingleton<IConfiguration>(new ConfigurationBuilder().AddInMemoryCollection(values).Build());
    }

    private sealed class Stub : DelegatingHandler
    {
        protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken) =>
            Task.FromResult(new HttpResponseMessage { Content = new StringContent("stubbed") });
    }

    private sealed class Replacing : IHttpMessageHandlerBuilderFilter
    {
        public Action<HttpMessageHandlerBuilder> Configure(Action<HttpMessageHandlerBuilder> next) =>
            builder =>
            {
                next(builder);
                builder.PrimaryHandler = new SocketsHttpHandler
                {
                    UseProxy = false,
                    ConnectCallback = builder.Name == "own" ? (_, _) => throw new IOException("Its own way.") : null,
                };
            };
    }
}
