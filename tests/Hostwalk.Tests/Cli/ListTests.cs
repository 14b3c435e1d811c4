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
        // The server answers the oldest name only while three are open, or all have come, so a fourth would be seen.
        var open = new Queue<Inquiry>();
        var most = 0;
        _host.Servers.Respond = inquiry =>
        {
            open.Enqueue(inquiry);
            most = Math.Max(most, open.Count + inquiry.Socket.Available / inquiry.Bytes.Length);
            while (open.Count == 3 || (open.Count > 0 && _host.Queries == 50))
            {
                _host.Script.Respond(open.Dequeue());
            }
        };
        var ending = await _host.RunAsync("-4", "--concurrency", "3", "--file", _host.Write("list", Names(50)));
        Assert.Equal(50, ending.Output.Count(c => c == '\n'));
        Assert.Equal(3, most);
    }

    [Fact]
    public async Task The_rate_is_never_exceeded()
    {
        var clock = Stopwatch.StartNew();
        Assert.Equal(0, (await _host.RunAsync("--rate", "100", "--file", _host.Write("list", Names(52)))).Code);
        Assert.True(clock.Elapsed >= Seconds(0.5));
    }

    private static string Names(int count) => string.Concat(Enumerable.Range(0, count).Select(i => $"h{i}.example\n"));
}
