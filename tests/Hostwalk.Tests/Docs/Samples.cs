using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry.Metrics;

namespace Hostwalk.Tests.Docs;

/// <summary>The code in the docs. Most is only compiled, since it would ask this machine's name server.</summary>
internal static class Samples
{
    public static async Task ResolveAsync()
    {
        using var resolver = new HostResolver();
        Resolution db = await resolver.ResolveAsync("db");
        Console.WriteLine(db.Status == ResolutionStatus.Found ? db.Addresses[0] : db.Reason);
    }

    public static async Task CallAsync(HostResolver resolver, CancellationToken cancellationToken)
    {
        Resolution db = await resolver.ResolveAsync("db", cancellationToken);
        IPAddress[] addresses = await resolver.GetHostAddressesAsync("db", cancellationToken);
        using Socket socket = await resolver.ConnectAsync("db", 5432, cancellationToken);
        Explanation why = await resolver.ExplainAsync("db", cancellationToken);
    }

    public static async Task RecordsAsync(HostResolver resolver, CancellationToken cancellationToken)
    {
        var ldap = await resolver.ResolveSrvAsync("_ldap._tcp", cancellationToken);
        foreach (DnsSrvRecord server in ldap.Records.InOrderToTry())
        {
            Console.WriteLine($"{server.Target}:{server.Port}");
        }

        await foreach (Resolution now in resolver.WatchAsync("db", cancellationToken))
        {
            Console.WriteLine(now);
        }
    }

    public static void Discover(IServiceCollection services)
    {
        services.AddHostwalkGrpcResolver();

        services.AddServiceDiscovery().AddHostwalkServiceEndpointProvider();
        services.ConfigureHttpClientDefaults(client => client.AddServiceDiscovery());

        services.AddReverseProxy().AddHostwalk();
    }

    public static ServiceProvider ForTests(IServiceCollection services, Action<ResolverOptions> adjust)
    {
        services.AddHostwalk(options =>
        {
            options.Sources = "files";
            options.HostEntries.Add("127.0.0.1 api.example.com");
        });

        services.ConfigureHttpClientDefaults(client => client.UseSocketsHttpHandler((handler, _) => handler.UseProxy = false));
        return services.Configure(adjust).BuildServiceProvider();
    }

    public static async Task<IPAddress[]> InTheWholeTestAsync(ServiceProvider provider)
    {
        using var hook = ProcessHook.Install(provider.GetRequiredService<HostResolver>());
        return await System.Net.Dns.GetHostAddressesAsync("api.example.com");
    }

    public static void Observe(IServiceCollection services)
    {
        services
            .AddOpenTelemetry()
            .WithTracing(tracing => tracing.AddSource("Hostwalk"))
            .WithMetrics(metrics => metrics
                .AddMeter("Hostwalk")
                .AddView("dns.lookup.duration", new MetricStreamConfiguration { TagKeys = ["error.type"] }));
    }

    public static void Guard(IServiceCollection services)
    {
        services.AddHttpClient("webhooks").AddHostwalk(options => options.AllowAddress = AddressPolicy.PublicOnly);
    }

    public static void ChooseServers(ResolverOptions options)
    {
        options.DomainServers["consul"] = ["127.0.0.1:8600"];
    }

    public static void Encrypt(ResolverOptions options)
    {
        options.EnableEncryptedServers();
        options.Servers = ["tls://192.0.2.53#dns.example", "https://dns.example/dns-query"];
    }

    public static async Task StartAsync()
    {
        using var resolver = new HostResolver();
        Resolution found = await resolver.ResolveAsync("localhost");
        Console.WriteLine($"{found.Status}: {string.Join(' ', found.Addresses)}");

        var services = new ServiceCollection().AddHostwalk();
        await using var provider = services.BuildServiceProvider();
        HttpClient http = provider.GetRequiredService<IHttpClientFactory>().CreateClient();
        try
        {
            await http.GetStringAsync("http://no-such-host.invalid/");
        }
        catch (HttpRequestException exception)
        {
            Console.WriteLine(exception.Message);
        }
    }

    public static void Hook(HostResolver resolver)
    {
        using var hook = ProcessHook.Install(resolver);
        Console.WriteLine(hook.IsActive ? "Hostwalk answers." : hook.Reason);
    }

    public static void SetUp(IServiceCollection services)
    {
        services.AddHostwalk();
        services.AddHttpClient("orders").AddHostwalk();

        services.AddHostwalk(options => options.ServeStaleFor = TimeSpan.FromMinutes(5));

        using var http = new HttpClient(HostResolver.Shared.CreateHttpHandler());
    }
}
