using System.Diagnostics;

namespace Hostwalk.SystemTests.Namespaces;

public class OtherPlacesTests
{
    [Theory]
    [InlineData("/run/resolv.conf")]
    [InlineData("../../../../../../run/resolv.conf")]
    public void Links_stay_inside_the_root(string target)
    {
        using var image = new TestHost(resolvConf: null);
        File.WriteAllText(
            Path.Join(Directory.CreateDirectory(Path.Join(image.Folder, "run")).FullName, "resolv.conf"),
            "search inside.example\n"
        );
        File.CreateSymbolicLink(image.PathOf("resolv.conf"), target);
        Assert.Equal(
            "db.inside.example",
            image.Resolver(options => options.RootPath = image.Folder).Plan("db").Candidates[0].Name
        );
    }

    [Theory]
    [InlineData("ld-musl-x86_64.so.1", "musl")]
    [InlineData("ld-linux-x86-64.so.2", "glibc")]
    public void The_C_library_of_a_root_is_detected(string loader, string profile)
    {
        using var image = new TestHost();
        File.WriteAllText(Path.Join(Directory.CreateDirectory(Path.Join(image.Folder, "lib")).FullName, loader), "");
        Assert.Equal(profile, image.Resolver(options => options.RootPath = image.Folder).Configuration.Profile);
    }

    [Fact]
    public async Task No_module_is_called_for_a_root()
    {
        using var image = new TestHost();
        image.Machine = image.Machine with { LoadsModules = true };
        image.Write("nsswitch.conf", "hosts: myhostname dns\n");
        Assert.Equal("NotFound", await image.Resolver(options => options.RootPath = image.Folder).AskAsync("app.localhost"));
    }

    [Fact]
    public Task A_process_lends_its_files_variables_host_name_and_network() =>
        Isolated.OnPrivateHostAsync(async () =>
        {
            await PrivateHost.BecomeAsync("outer");
            using var servers = new NameServers(
                inquiry => inquiry.Send(inquiry.Reply(Records.Address(null, "198.51.100.1"))),
                [IPAddress.Parse("192.0.2.1")],
                port: 53
            );
            using var process = Shell.Start([
                "env",
                "RES_OPTIONS=ndots:3",
                "unshare",
                "--mount",
                "--uts",
                "--net",
                "sh",
                "-ec",
                """
                mount -t tmpfs none /etc
                printf 'nameserver 192.0.2.1\n search unread.example\n' >/etc/resolv.conf
                hostname web.pod.example
                echo ready
                exec cat
                """,
            ]);
            Assert.Equal("ready", await process.StandardOutput.ReadLineAsync());
            await Shell.ScriptAsync(
                $"""
                ip link set end0 netns {process.Id}
                nsenter -t {process.Id} -n sh -ec 'ip address add 192.0.2.2/24 dev end0; ip link set end0 up'
                """
            );

            var ending = await Shell.RunAsync([.. Command, "--pid", $"{process.Id}", "-4", "db.eu"]);
            Assert.Equal((0, "198.51.100.1    db.eu.pod.example\n"), (ending.Code, ending.Output));
            Assert.All(servers.Log, inquiry => Assert.Equal("192.0.2.2", $"{((IPEndPoint)inquiry.Client).Address}"));

            var barred = await Shell.RunAsync([
                "setpriv",
                "--bounding-set",
                "-sys_admin",
                .. Command,
                "plan",
                "--pid",
                $"{process.Id}",
                "db",
            ]);
            Assert.Contains($"The net namespace of process {process.Id} could not be entered.", barred.Error);
        });

    [Theory]
    [InlineData(
        "musl",
        "musl-gcc",
        "wait.c",
        "#include <netdb.h>\n#include <unistd.h>\nint main(void) { char c; return *gai_strerror(read(0, &c, 1)); }"
    )]
    [InlineData("go", "go", "wait.go", "package main\nimport \"os\"\nfunc main() { os.Stdin.Read(make([]byte, 1)) }")]
    public async Task The_resolver_of_a_static_program_is_detected(string profile, string compiler, string file, string source)
    {
        Need(Shell.Find(compiler) is not null, compiler);
        using var host = new TestHost();
        var build =
            profile == "go" ? $"env CGO_ENABLED=0 GOTOOLCHAIN=local GOCACHE={host.Folder}/cache go build" : "musl-gcc -static";
        await Shell.ScriptAsync($"{build} -o {host.PathOf("wait")} {host.Write(file, source)}");
        using Process process = Shell.Start([host.PathOf("wait")]);
        Assert.Equal(profile, host.Resolver(options => options.ProcessId = process.Id).Configuration.Profile);
        process.Kill();
    }
}
