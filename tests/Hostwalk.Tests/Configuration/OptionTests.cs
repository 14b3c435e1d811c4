using System.Collections;
using System.Reflection;
using Hostwalk.Configuration;

namespace Hostwalk.Tests.Configuration;

public sealed class OptionTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("db.shop.example", "198.51.100.1");

    private static PropertyInfo[] Properties =>
        typeof(ResolverOptions).GetProperties(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic);

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData(ResolverProfile.Glibc)]
    [InlineData(ResolverProfile.Musl)]
    [InlineData(ResolverProfile.Go)]
    public async Task With_files_as_its_sources_a_resolver_sends_nothing(ResolverProfile profile)
    {
        var resolver = _host.Resolver(options =>
            (options.Profile, options.Sources, options.HostEntries) = (profile, "files", ["10.0.0.5 db"])
        );
        Assert.Equal(("10.0.0.5", "NotFound"), (await resolver.AskAsync("db"), await resolver.AskAsync("db.shop.example")));
        Assert.Empty(_host.Network.Sockets);
    }

    private static bool IsCollection(PropertyInfo option) => option.PropertyType.IsAssignableTo(typeof(IEnumerable));

    [Fact]
    public void The_table_has_a_row_for_every_option() =>
        Assert.Equal(
            typeof(ResolverOptions).GetProperties().Select(option => option.Name).Order(),
            OptionTable.Rows.Select(row => row.Name).Order()
        );

    [Fact]
    public void A_copy_shares_no_collection_with_its_original()
    {
        var options = new ResolverOptions { SearchDomains = [], Environment = new Dictionary<string, string>() };
        var copy = options.Copy();
        Assert.All(Properties.Where(option => option.PropertyType.IsGenericType && IsCollection(option)), option =>
            Assert.NotSame(option.GetValue(options), option.GetValue(copy))
        );
    }

    [Theory]
    [InlineData("")]
    [InlineData("hosts: files")]
    [InlineData("files,dns")]
    [InlineData("files [NOTFOUND] dns")]
    public void Sources_that_are_no_list_are_refused(string sources) =>
        Assert.Contains("Sources must be", Assert.Single(new ResolverOptions { Sources = sources }.Validate()));

    [Theory]
    [InlineData("files", "Ndots")]
    [InlineData("dns", "HostsPath")]
    [InlineData("files dns", null)]
    public void An_option_that_no_source_uses_is_reported(string sources, string? unused)
    {
        var resolver = _host.Resolver(options =>
            (options.Sources, options.Ndots, options.HostsPath) = (sources, 2, _host.PathOf("hosts"))
        );
        Assert.Equal(
            unused is null ? [] : [$"option-unused {unused}"],
            resolver.Configuration.Findings.Select(finding => $"{finding.Code} {finding.Message.Split(' ')[2]}")
        );
    }
}
