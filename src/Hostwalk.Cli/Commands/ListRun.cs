using System.Diagnostics;
using System.Threading.Channels;

namespace Hostwalk.Cli.Commands;

/// <summary>Resolves a stream of names, several at a time, and prints the results in the order of the names.</summary>
internal sealed class ListRun(Func<string, ValueTask<Resolution>> lookUp, ResultPrinter printer, Terminal terminal, int concurrency, int? rate)
{
    // Results wait here behind a slow name while others go on, which is all the memory that a list of any length takes.
    private const int Backlog = 16_384;

    private readonly Channel<Task<Resolution>> _results = Channel.CreateBounded<Task<Resolution>>(new BoundedChannelOptions(Backlog) { SingleReader = true, SingleWriter = true });
    private readonly Stopwatch _clock = Stopwatch.StartNew();

    public ResultPrinter Printer => printer;

    public TimeSpan Elapsed => _clock.Elapsed;

    /// <summary>Runs until the names end, the token is cancelled, or the output is closed.</summary>
    public async Task RunAsync(IAsyncEnumerable<string> names, CancellationToken stop)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var token = ended.Token;

        // Not awaited unless it has ended: a read of standard input cannot be cancelled.
        var feeding = Task.Run(() => FeedAsync(names, token), CancellationToken.None);
        try
        {
            await PrintAsync(token);
            if (!terminal.IsOutputClosed)
            {
                await feeding;
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // What was printed stands, and the summary follows.
        }
        finally
        {
            await ended.CancelAsync();
            terminal.Flush();
        }
    }

    private async Task FeedAsync(IAsyncEnumerable<string> names, CancellationToken stop)
    {
        var turns = new SemaphoreSlim(concurrency);
        var due = TimeSpan.Zero;
        try
        {
            await foreach (var name in names.WithCancellation(stop))
            {
                await turns.WaitAsync(stop);
                if (rate is not null)
                {
                    due = await PaceAsync(due, stop);
                }

                await _results.Writer.WriteAsync(LookUpAsync(name, turns), stop);
            }
        }
        finally
        {
            _results.Writer.Complete();
        }
    }

    // Time that was lost waiting for input is not made up for by a burst, beyond what a coarse timer needs.
    private async Task<TimeSpan> PaceAsync(TimeSpan due, CancellationToken stop)
    {
        while (due > Elapsed)
        {
            await Task.Delay((int)Math.Max(1, (due - Elapsed).TotalMilliseconds), stop);
        }

        return TimeSpan.FromTicks(Math.Max(due.Ticks, Elapsed.Ticks - (10 * TimeSpan.TicksPerMillisecond)) + (TimeSpan.TicksPerSecond / rate!.Value));
    }

    private async Task<Resolution> LookUpAsync(string name, SemaphoreSlim turns)
    {
        try
        {
            return await lookUp(name);
        }
        finally
        {
            turns.Release();
        }
    }

    private async Task PrintAsync(CancellationToken stop)
    {
        while (!terminal.IsOutputClosed && await _results.Reader.WaitToReadAsync(stop))
        {
            while (!terminal.IsOutputClosed && _results.Reader.TryRead(out var result))
            {
                if (!result.IsCompleted)
                {
                    terminal.Flush();
                }

                stop.ThrowIfCancellationRequested();
                printer.Print(await result.WaitAsync(stop));
            }

            terminal.Flush();
        }
    }
}
