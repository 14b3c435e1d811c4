namespace Hostwalk.Tests.Resolving;

public sealed class ReloaderTests : IDisposable
{
    private const string One = "198.51.100.1";
    private const string Two = "198.51.100.2";

    private readonly TestHost _host = new TestHost(Searching("one")).With("db.one.example", One).With("db.two.example", Two);

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData("edit")]
    [InlineData("rename")]
    [InlineData("link")]
    public async Task A_change_takes_effect_within_two_seconds_and_drops_what_it_outdates(string how)
    {
        var (path, next) = (_host.PathOf("resolv.conf"), _host.Write("next", Searching("two")));
        if (how == "link")
        {
            File.Move(path, _host.PathOf("first"));
            File.CreateSymbolicLink(path, "first");
            next = File.CreateSymbolicLink(_host.PathOf("link"), "next").FullName;
        }

        var (resolver, changes) = (_host.Resolver(), 0);
        resolver.ConfigurationChanged += (_, _) => changes++;
        Assert.Equal(One, await resolver.AskAsync("db"));
        Action change =
            how == "edit" ? () => File.AppendAllText(path, Searching("two")) : () => File.Move(next, path, overwrite: true);
        change();
        Wait();
        Assert.Equal(Two, await resolver.AskAsync("db"));
        await UntilAsync(() => changes == 1);
    }

    [Theory]
    [InlineData("hosts", "192.0.2.9 db\n", "192.0.2.9")]
    [InlineData("nsswitch.conf", "hosts: files\n", "NotFound")]
    [InlineData("aliases", "db db.two.example\n", Two)]
    public async Task Every_file_is_followed_even_one_that_was_missing(string file, string text, string expected)
    {
        _host.Variables["HOSTALIASES"] = "/etc/aliases";
        var resolver = _host.Resolver();
        Assert.Equal(One, await resolver.AskAsync("db"));
        _host.Write(file, text);
        Wait();
        Assert.Equal(expected, await resolver.AskAsync("db"));
    }

    [Theory]
    [InlineData("hosts", "192.0.2.9 db\n", "192.0.2.9")]
    [InlineData("nsswitch.conf", "hosts: files\n", "NotFound")]
    [InlineData("resolv.conf", "nameserver 127.0.0.2\nsearch two.example.\n", Two)]
    public async Task A_miss_goes_by_the_files_as_they_are(string file, string text, string expected)
    {
        var resolver = _host.Resolver();
        _host.Write(file, text);
        _host.Clock.Advance(Seconds(0.05));
        Assert.Equal(expected, await resolver.AskAsync("db"));
    }

    [Theory]
    [InlineData("host.conf", "multi on\n")]
    [InlineData("gai.conf", "precedence ::ffff:0:0/96 100\n")]
    public async Task A_file_that_glibc_reads_once_waits_for_the_check_of_each_second(string file, string text)
    {
        var resolver = _host.Resolver();
        var before = resolver.State.Snapshot;
        _host.Write(file, text);
        _host.Clock.Advance(Seconds(0.999));
        await resolver.AskAsync("db");
        Assert.Same(before, resolver.State.Snapshot);

        _host.Clock.Advance(Seconds(0.001));
        Assert.NotSame(before, resolver.State.Snapshot);
    }

    [Fact]
    public async Task A_lookup_under_way_keeps_its_snapshot_and_leaves_nothing_behind()
    {
        var (release, resolver) = (_host.Hold(), _host.Resolver());
        var early = resolver.AskAsync("db");
        _host.Write("resolv.conf", Searching("two") + "\n");
        Wait();
        release();
        Assert.Equal((One, Two), (await early, await resolver.AskAsync("db")));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Settings_made_in_code_and_those_under_no_reload_stay(bool inCode)
    {
        _host.Write("resolv.conf", Searching("one") + (inCode ? "" : "options no-reload\n"));
        var resolver = _host.Resolver(options => options.SearchDomains = inCode ? ["one.example"] : null);
        _host.Write("resolv.conf", Searching("two") + "\n");
        _host.Write("hosts", "192.0.2.9 added\n");
        Wait();
        Assert.Equal((One, "192.0.2.9"), (await resolver.AskAsync("db"), await resolver.AskAsync("added")));
    }

    [Fact]
    public async Task A_file_that_turns_bad_leaves_the_last_good_settings_with_a_finding()
    {
        var resolver = _host.Resolver();
        _host.Write("resolv.conf", new byte[Limits.OtherFileBytes + 1]);
        Wait();
        Assert.Equal((One, "file-refused"), (await resolver.AskAsync("db"), Assert.Single(resolver.Configuration.Findings).Code));
        _host.Write("resolv.conf", Searching("two"));
        Wait();
        Assert.Equal((Two, 0), (await resolver.AskAsync("db"), resolver.Configuration.Findings.Count));
    }

    [Theory]
    [InlineData(false, Two)]
    [InlineData(true, One)]
    public async Task A_set_uid_process_ignores_the_variables(bool isSecure, string expected)
    {
        _host.Variables["LOCALDOMAIN"] = "two.example";
        _host.Machine = _host.Machine with { IsSecure = isSecure };
        Assert.Equal(expected, await _host.Resolver().AskAsync("db"));
    }

    [Fact]
    public async Task A_file_that_its_writer_has_locked_is_read()
    {
        using var writer = new FileStream(_host.PathOf("resolv.conf"), FileMode.Open, FileAccess.Write, FileShare.None);
        Assert.Equal(One, await _host.Resolver().AskAsync("db"));
    }

    private static string Searching(string domain) => $"nameserver 127.0.0.2\nsearch {domain}.example\n";

    private void Wait() => Array.ForEach([1, 1], seconds => _host.Clock.Advance(Seconds(seconds)));
}
