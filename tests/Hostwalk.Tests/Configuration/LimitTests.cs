namespace Hostwalk.Tests.Configuration;

public class LimitTests
{
    [Theory]
    [InlineData("--hosts", "/dev/zero", "limit of 1 MiB")]
    [InlineData("--resolv-conf", "/dev/zero", "limit of 1 MiB")]
    [InlineData("--file", "/dev/zero", "limit of 1 MiB")]
    [InlineData("--hosts", "/no/such/file", "no such file")]
    [InlineData("--resolv-conf", "/", "it is a folder")]
    [InlineData("--file", "/no/such/file", "no such file")]
    [InlineData("--root", "/no/such/folder", "no such folder")]
    public async Task An_endless_or_missing_input_is_refused_with_its_name_and_the_cause(string option, string path, string cause)
    {
        using var host = new TestHost();
        var ending = await host.RunAsync(option, path, "localhost");
        Assert.Equal(1, ending.Code);
        Assert.Matches($"hostwalk: {path}: .*{cause}", ending.Error);
    }

    [Fact]
    public void A_search_list_past_the_limit_is_refused()
    {
        using var host = new TestHost();
        var path = host.Write("long", $"search {string.Join(' ', Enumerable.Range(0, 257).Select(i => $"d{i}.example"))}\n");
        Assert.Contains(
            "limit of 256",
            Assert.Throws<ResolverConfigurationException>(() => host.Resolver(options => options.ResolvConfPath = path)).Message
        );
    }

    [Fact]
    public async Task A_large_hosts_file_gives_the_same_answers_by_scan_and_by_index()
    {
        using var host = new TestHost();
        host.Write(
            "hosts",
            string.Concat(Enumerable.Range(0, 100_000).Select(i => $"10.{i >> 16}.{(byte)(i >> 8)}.{(byte)i} h{i}.example\n"))
        );
        var resolver = host.Resolver();
        foreach (var i in new[] { 99_999, 0, 65_536, 1, 99_998 })
        {
            var address = $"10.{i >> 16}.{(byte)(i >> 8)}.{(byte)i}";
            Assert.Equal(
                (address, $"h{i}.example"),
                (await resolver.AskAsync($"H{i}.example"), (await resolver.ReverseAsync(address)).CanonicalName)
            );
        }
    }

    [Fact]
    public void One_mistake_on_every_line_does_not_bury_the_rest()
    {
        using var host = new TestHost(string.Concat(Enumerable.Repeat("nonsense\n", 5000)) + "options ndot:2\n");
        Assert.Equal(
            [("unknown-keyword", 20), ("more-findings", 1), ("unknown-option", 1)],
            host.Resolver().Configuration.Findings.CountBy(finding => finding.Code).Select(kind => (kind.Key, kind.Value))
        );
    }
}
