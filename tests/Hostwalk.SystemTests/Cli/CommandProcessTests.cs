using System.Text.Json.Nodes;

namespace Hostwalk.SystemTests.Cli;

/// <summary>The command as a process of its own: its signals, its pipes and its shells.</summary>
public sealed class CommandProcessTests : IDisposable
{
    private const string Name = "db.example";

    private readonly TestHost _host = new();

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task The_command_prints_each_change_until_it_is_interrupted()
    {
        await NeedDefaultSignalsAsync();
        _host.Zone[Name] = ZoneEntry.Of("198.51.100.1") with { TimeToLive = 0 };
        using var command = Shell.Start([
            "env",
            "--default-signal",
            .. Command,
            "--watch",
            "--json",
            "--root",
            _host.Folder,
            $"@127.0.0.2:{_host.Servers.Port}",
            Name,
        ]);
        try
        {
            async Task<JsonNode> ReadAsync() => JsonNode.Parse(await command.StandardOutput.ReadLineAsync().WaitAsync(Patience));
            Assert.True(DateTimeOffset.TryParse($"{(await ReadAsync())["time"]}", out _));
            _host.With(Name, "198.51.100.3");
            Assert.Equal("198.51.100.3", $"{(await ReadAsync())["addresses"][0]}");
        }
        finally
        {
            await Shell.ScriptAsync($"kill -INT {command.Id}");
        }

        await command.WaitForExitAsync().WaitAsync(Patience);
        Assert.Equal(130, command.ExitCode);
    }

    [Theory]
    [InlineData("bash", "source $0; COMP_WORDS=(hostwalk plan --pro); COMP_CWORD=2; _hostwalk; echo $COMPREPLY")]
    [InlineData("fish", "source $argv[1]; complete -C 'hostwalk plan --pro'")]
    [InlineData(
        "zsh",
        "compdef() { :; }; _arguments() { print -l -- $@; }; source $0; words=(hostwalk plan --pro); CURRENT=3; _hostwalk"
    )]
    public async Task A_shell_completes_an_option(string shell, string script)
    {
        Need(Shell.Find(shell) is not null, shell);
        var ending = await Shell.RunAsync([
            shell,
            "-c",
            script,
            _host.Write("completion", (await _host.RunAsync("completion", shell)).Output),
        ]);
        Assert.Equal((true, false, ""), (ending.Output.Contains("--profile"), ending.Output.Contains("--rate"), ending.Error));
    }

    [Fact]
    public async Task A_closed_pipe_ends_an_endless_list_quietly() =>
        Assert.Equal(
            new(0, "127.0.0.1\n", ""),
            await Shell.RunAsync([
                "sh",
                "-c",
                "yes localhost 2>/dev/null | \"$@\" | head -n 1",
                "sh",
                .. Command,
                "--root",
                _host.Folder,
                "--short",
                "-",
            ])
        );

    [Fact]
    public async Task A_result_is_printed_while_the_list_is_open_and_Ctrl_C_ends_with_the_summary()
    {
        await NeedDefaultSignalsAsync();
        using var process = Shell.Start(["env", "--default-signal=INT", .. Command, "--root", _host.Folder, "--short", "-"]);
        await process.StandardInput.WriteLineAsync("localhost");
        Assert.Equal("127.0.0.1", await process.StandardOutput.ReadLineAsync().WaitAsync(Patience));
        await Shell.ScriptAsync($"kill -INT {process.Id}");
        await process.WaitForExitAsync().WaitAsync(Patience);
        Assert.Equal(130, process.ExitCode);
        Assert.Contains("1 found", await process.StandardError.ReadToEndAsync());
    }

    [Fact]
    public async Task The_command_which_has_no_ICU_prints_each_recorded_form()
    {
        var rows = File.ReadLines("tests/conformance/idn.tsv")
            .Where(line => line[0] != '#')
            .Select(line => line.Split('\t'))
            .ToArray();
        Assert.NotEmpty(rows);
        foreach (var row in rows)
        {
            var ending = await Shell.RunAsync([.. Command, "plan", "--root", "examples/pod", $"{row[0]}."]);
            Assert.Contains(row[1], ending.Output);
        }
    }

    private static async Task NeedDefaultSignalsAsync() =>
        Need(Shell.Find("env") is not null && (await Shell.RunAsync(["env", "--default-signal", "true"])).Code == 0, "GNU env");
}
