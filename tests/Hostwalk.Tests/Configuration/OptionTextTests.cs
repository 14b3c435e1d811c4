using Hostwalk.Configuration;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;

namespace Hostwalk.Tests.Configuration;

/// <summary>The spellings that people type, in variables and in a configuration's providers.</summary>
public class OptionTextTests
{
    [Theory]
    [InlineData("30", 30)]
    [InlineData("0", 0)]
    [InlineData("1.5", 1.5)]
    [InlineData(" 30s ", 30)]
    [InlineData("30 S", 30)]
    [InlineData("30 seconds", 30)]
    [InlineData("500ms", 0.5)]
    [InlineData("5m", 300)]
    [InlineData("5 min", 300)]
    [InlineData("1h30m", 5400)]
    [InlineData("1d", 86_400)]
    [InlineData("00:00:30", 30)]
    [InlineData("00:00:90", 90)]
    [InlineData("00:00:00.250", 0.25)]
    [InlineData("24:00:00", 86_400)]
    [InlineData("1.02:00:00", 93_600)]
    public void A_time_is_what_a_person_means_by_it(string text, double seconds) =>
        Assert.Equal(seconds, FromVariables($"MaxTimeToLive={text}").MaxTimeToLive.TotalSeconds);

    [Theory]
    [InlineData("MaxTimeToLive=5:00", "such as 30, 500ms")]
    [InlineData("MaxTimeToLive=1,5", "such as 30")]
    [InlineData("MaxTimeToLive=-1", "from zero")]
    [InlineData("MaxTimeToLive=1M", "such as 30")]
    [InlineData("MaxTimeToLive=1h30", "such as 30")]
    [InlineData("MaxTimeToLive=31d", "to 30 days")]
    [InlineData("MaxTimeToLive=NaN", "such as 30")]
    [InlineData("MaxTimeToLive=999999999999999999999d", "to 30 days")]
    [InlineData("Timeout=5000", "to an hour")]
    [InlineData("CacheSize=10,000", "whole number")]
    [InlineData("UseTcp=maybe", "true or false")]
    [InlineData("Profile=1", "glibc")]
    [InlineData("Timout=1", "Write Timeout")]
    [InlineData("Timeout__0=1", "one item of a list")]
    [InlineData("AllowAddress=PublicOnly", "only in code")]
    [InlineData("HostEntries=db 10.0.0.5", "an address followed by names")]
    [InlineData("HostEntries=10.0.0.5 db:5432", "an address followed by names")]
    [InlineData("HostEntries=10.0.0.5 api-*.example", "*.example")]
    [InlineData("HostEntries__db=10.0.0.5", "part of an object")]
    [InlineData("DomainServers=consul", "DOMAIN=SERVER")]
    [InlineData("DomainServers__consul=", "no server")]
    public void A_bad_value_names_its_key_and_what_would_be_right(string setting, string advice)
    {
        var message = Assert.Throws<FormatException>(() => FromVariables(setting)).Message;
        Assert.StartsWith($"Hostwalk__{setting.Split('=')[0]} ", message);
        Assert.Contains(advice, message);
    }

    [Fact]
    public void Variables_set_each_kind_of_option()
    {
        var options = FromVariables(
            "USETCP=yes",
            "Profile=MUSL",
            "Timeout=",
            "Servers__10=10.0.0.2",
            "Servers__9=10.0.0.1",
            "HostEntries=10.0.0.5 db Bücher.example., cache:[fd00::5]",
            "DomainServers=Corp.Example.=10.0.0.3 corp.example=10.0.0.4",
            "Environment__LOCALDOMAIN=shop.example"
        );
        Assert.True(options is { UseTcp: true, Profile: ResolverProfile.Musl, Timeout: null });
        Assert.Equal(["10.0.0.1", "10.0.0.2"], options.Servers);
        Assert.Equal(["10.0.0.5 db xn--bcher-kva.example", "fd00::5 cache"], options.HostEntries);
        Assert.Equal(["10.0.0.3", "10.0.0.4"], options.DomainServers["corp.example"]);
        Assert.Equal("shop.example", options.Environment["LOCALDOMAIN"]);
    }

    [Theory]
    [InlineData("""["10.0.0.3"]""", "10.0.0.3")]
    [InlineData("\"10.0.0.3, 10.0.0.4\"", "10.0.0.3 10.0.0.4")]
    [InlineData("""{ "1": "10.0.0.3" }""", "10.0.0.3")]
    [InlineData("[]", "")]
    [InlineData("null", "")]
    public void The_last_provider_that_names_a_list_gives_all_of_it(string production, string servers)
    {
        string[] layers =
        [
            """{ "Servers": ["10.0.0.1", "10.0.0.2"], "Ndots": "to do" }""",
            $$"""{ "Servers": {{production}}, "Ndots": 2 }""",
        ];
        var chained = new ConfigurationBuilder().AddConfiguration(Layered(layers)).Build();
        Assert.All([Bound(Layered(layers)), Bound(chained), Bound(Layered(layers), asSection: true)], options =>
            Assert.Equal(servers, string.Join(' ', options.Servers))
        );
    }

    [Fact]
    public void A_later_provider_changes_only_the_domains_that_it_names()
    {
        var options = Bound(
            Layered(
                """{ "DomainServers": { "a": ["10.0.0.1", "10.0.0.2"], "b": "10.0.0.3", "c": "10.0.0.4" } }""",
                """{ "DomainServers": { "A.": ["10.0.0.5"], "c": null } }"""
            )
        );
        Assert.Equal(
            ["a 10.0.0.5", "b 10.0.0.3"],
            options.DomainServers.Select(group => $"{group.Key} {group.Value.Single()}").Order()
        );
    }

    [Fact]
    public void A_bad_value_names_its_file()
    {
        using var host = new TestHost();
        var file = host.Write("appsettings.Production.json", """{ "Hostwalk": { "Timeout": "5:00" } }""");
        var failure = Assert.Throws<InvalidOperationException>(() => Bound(new ConfigurationBuilder().AddJsonFile(file).Build()));
        Assert.StartsWith("Hostwalk:Timeout in appsettings.Production.json takes a time", failure.Message);
    }

    [Theory]
    [InlineData(ResolverProfile.Glibc)]
    [InlineData(ResolverProfile.Musl)]
    [InlineData(ResolverProfile.Go)]
    public void A_timeout_of_less_than_a_second_is_kept(ResolverProfile profile)
    {
        using var host = new Simulation.SimulatedHost(
            new(1),
            "nameserver 10.0.0.1\noptions attempts:1\n",
            _ => (null, default),
            options =>
            {
                options.Profile = profile;
                options.Timeout = Seconds(0.3);
            }
        );
        Assert.Equal(0.3, host.Ask("db.example.").Seconds, 0.01);
        Assert.Contains("timeout 0.3", host.Resolver.Configuration.Settings.Select(setting => $"{setting}"));
    }

    private static ResolverOptions FromVariables(params string[] settings)
    {
        var variables = settings
            .Select(setting => setting.Split('=', 2))
            .ToDictionary(pair => $"Hostwalk__{pair[0]}", pair => pair[1]);
        var options = new ResolverOptions();
        options.Read(OptionText.FromVariables(variables, "Hostwalk"));
        return options;
    }

    private static IConfigurationRoot Layered(params string[] layers) =>
        layers
            .Select(layer => new MemoryStream(Encoding.UTF8.GetBytes($$"""{ "Hostwalk": {{layer}} }""")))
            .Aggregate((IConfigurationBuilder)new ConfigurationBuilder(), (builder, json) => builder.AddJsonStream(json))
            .Build();

    private static ResolverOptions Bound(IConfiguration configuration, bool asSection = false)
    {
        var services = asSection
            ? new ServiceCollection().AddHostwalk(configuration.GetSection("Hostwalk"))
            : new ServiceCollection().AddSingleton(configuration).AddHostwalk();
        using var provider = services.BuildServiceProvider();
        return provider.GetRequiredService<IOptions<ResolverOptions>>().Value;
    }
}
