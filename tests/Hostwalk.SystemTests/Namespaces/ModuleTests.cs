using Hostwalk.Resolving;

namespace Hostwalk.SystemTests.Namespaces;

public class ModuleTests
{
    [Fact]
    public async Task The_recorded_cases_of_myhostname_pass()
    {
        Need(
            NssModule.Load("myhostname") is not null && await PrivateHost.IsAvailableAsync(),
            "libnss-myhostname, iproute2 and the right to make namespaces"
        );
        string Built(string name) => Path.Join(AppContext.BaseDirectory, name);
        var ending = await Shell.RunAsync([
            "dotnet",
            Built("Hostwalk.Lab.dll"),
            "check",
            Built("Hostwalk.Cli"),
            "tests/conformance/nss-modules.jsonl",
        ]);
        Assert.Equal(new(0, "glibc 7/7\n", ""), ending);
    }

    [Fact]
    public async Task A_module_answers_and_is_cached_for_five_seconds()
    {
        Need(NssModule.Load("myhostname") is not null, "libnss-myhostname");
        using var host = new TestHost().With("db.example", "198.51.100.1");
        host.Machine = host.Machine with { LoadsModules = true };
        host.Write("nsswitch.conf", "hosts: absent myhostname dns\n");
        var resolver = host.Resolver();

        var first = await resolver.ResolveAsync("app.localhost", AddressFamily.InterNetwork);
        Assert.Equal(("127.0.0.1", "myhostname"), (first.Text(), first.Source));
        Assert.Same(first, await resolver.ResolveAsync("app.localhost", AddressFamily.InterNetwork));
        host.Clock.Advance(Seconds(5));
        Assert.NotSame(first, await resolver.ResolveAsync("app.localhost", AddressFamily.InterNetwork));

        Assert.Equal("localhost", (await resolver.ReverseAsync(IPAddress.Loopback)).CanonicalName);
        Assert.Same(await resolver.ResolveAsync("db.example"), await resolver.ResolveAsync("db.example"));
        Assert.Equal(["db.example"], host.Servers.Asked);
    }
}
