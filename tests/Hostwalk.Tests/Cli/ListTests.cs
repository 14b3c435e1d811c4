using System.Diagnostics;

namespace Hostwalk.Tests.Cli;

public sealed class ListTests : IDisposable
{
    private readonly TestHost _host = new TestHost().With("*.example", "198.51.100.1");

    public void Dispose() => _host.Dispose();

    [Fact]
    public async Task Results_come_in_input_order_and_a_bad_name_does_not_end_the_run()
    {
        var held = new List<Inquiry>();
        _host.Servers.Respond = inquiry =>
        {
            held.Insert(0, inquiry);
            held.Take(held.Count == 3 ? 3 : 0).ToList().ForEach(_host.Script.Respond);
        };
        var ending = await _host.RunAsync(
            ["-4", "-"],
            new MemoryStream("a.example\n\n# note\nbad..name\nb.example\nc.example"u8.ToArray())
        );
        Assert.Equal((2, string.Concat("abc".Select(name => $"198.51.100.1    {name}.example\n"))), (ending.Code, ending.Output));
        Assert.Matches(@"^hostwalk: bad\.\.name: .*\nhostwalk: 4 names in .* s: 3 found, 1 invalid name\n$", ending.Error);
    }

    [Fact]
    public async Task Concurrency_bounds_the_names_in_flight()
    {
        var release = _host.Hold();
        var run = _host.RunAsync("--concurrency", "3", "--file", _host.Write("list", Names(50)));
        await UntilAsync(() => _host.Queries >= 6);
        await Task.Delay(50);
        Assert.Equal(3, _host.Servers.Asked.Length);
        release();
        Assert.Equal(50, (await run).Output.Count(c => c == '\n'));
    }

    [Fact]
    public async Task The_rate_is_never_exceeded()
    {
        var clock = Stopwatch.StartNew();
        Assert.Equal(0, (await _host.RunAsync("--rate", "100", "--file", _host.Write("list", Names(52)))).Code);
        Assert.True(clock.Elapsed >= Seconds(0.5));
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
        using var process = Shell.Start(["env", "--default-signal=INT", .. Command, "--root", _host.Folder, "--short", "-"]);
        await process.StandardInput.WriteLineAsync("localhost");
        Assert.Equal("127.0.0.1", await process.StandardOutput.ReadLineAsync().WaitAsync(Patience));
        await Shell.ScriptAsync($"kill -INT {process.Id}");
        await process.WaitForExitAsync().WaitAsync(Patience);
        Assert.Equal(130, process.ExitCode);
        Assert.Contains("1 found", await process.StandardError.ReadToEndAsync());
    }

    private static string Names(int count) => string.Concat(Enumerable.Range(0, count).Select(i => $"h{i}.example\n"));
}
