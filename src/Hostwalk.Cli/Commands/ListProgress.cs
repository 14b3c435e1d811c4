using Spectre.Console;
using Spectre.Console.Rendering;

namespace Hostwalk.Cli.Commands;

/// <summary>What standard error shows of a list: a bar while it runs, and a summary at its end.</summary>
internal static class ListProgress
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(100);

    public static async Task ShowAsync(Task work, ListRun run, Stream list, Terminal terminal)
    {
        // Results that scroll past on the same terminal would tear the bar, and show the progress themselves.
        if (terminal.IsErrorInteractive && !terminal.IsOutputInteractive)
        {
            await DrawAsync(work, run, await CountAsync(list), terminal);
        }

        await work;
        if (!terminal.IsOutputClosed)
        {
            var counts = run.Printer.Counts;
            var parts = Enum.GetValues<ResolutionStatus>()
                .Where(status => counts[(int)status] > 0)
                .Select(status => $"{counts[(int)status]} {Words.Of(status).Replace('-', ' ')}");
            var summary = string.Join(", ", parts.DefaultIfEmpty("nothing to do"));
            terminal.Complain(
                $"{counts.Sum()} name{(counts.Sum() == 1 ? "" : "s")} in {run.Elapsed.TotalSeconds:F1} s: {summary}"
            );
        }
    }

    // A list in a file can be counted by reading it a second time.
    private static async Task<int?> CountAsync(Stream list)
    {
        try
        {
            await using var again = list is FileStream { CanSeek: true, Length: > 0 } file ? File.OpenRead(file.Name) : null;
            return again is null ? null : await NameList.ReadAsync(again).CountAsync();
        }
        catch (Exception exception) when (exception is InvalidDataException or IOException)
        {
            return null;
        }
    }

    private static Task DrawAsync(Task work, ListRun run, int? total, Terminal terminal)
    {
        var console = terminal.CreateErrorConsole();
        return console
            .Progress()
            .AutoClear(true)
            .Columns(new ProgressBarColumn(), new TaskDescriptionColumn())
            .StartAsync(async context =>
            {
                var bar = context.AddTask("0 names", maxValue: total ?? 1).IsIndeterminate(total is null);
                terminal.Redirect(line => console.Write(new Unbroken(line)));
                while (await Task.WhenAny(work, Task.Delay(Tick)) != work)
                {
                    var done = run.Printer.Counts.Sum();
                    bar.Description = $"{done} names, {done / run.Elapsed.TotalSeconds:F0}/s";
                    bar.Value = total is null ? 0 : done;
                }

                terminal.Redirect(null);
            });
    }

    /// <summary>A line that is left to the terminal to fold, so that a long name or path can still be copied whole.</summary>
    private sealed class Unbroken(string line) : IRenderable
    {
        public Measurement Measure(RenderOptions options, int maxWidth) => new(0, maxWidth);

        public IEnumerable<Segment> Render(RenderOptions options, int maxWidth) => [new(line), Segment.LineBreak];
    }
}
