using System.Diagnostics;
using System.Runtime.ExceptionServices;
using System.Threading.Channels;

namespace Hostwalk.Cli.Commands;

/// <summary>
/// Resolves a stream of names, several at a time, and prints the results in the order of the names. Reading, resolving and
/// printing each go at their own pace, so that none has to wake another for every name.
/// </summary>
internal sealed class ListRun(
    Func<string, ValueTask<Resolution>> lookUp,
    ResultPrinter printer,
    Terminal terminal,
    int concurrency,
    int? rate
)
{
    // Results wait here behind a slow name while others go on, which is all the memory that a list of any length takes.
    private const int Backlog = 16_384;

    // Names are read a batch at a time, and only a little ahead: each that waits costs the collector its copying.
    private const int Batch = 128;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(10);

    private readonly Channel<Job> _toPrint = Channel.CreateBounded<Job>(Backlog);
    private readonly Channel<Job> _toResolve = Channel.CreateUnbounded<Job>();
    private readonly Channel<bool> _batches = Channel.CreateBounded<bool>(2 + (concurrency / Batch));
    private readonly Stopwatch _clock = Stopwatch.StartNew();

    // Guards the next start, which every worker claims.
    private readonly Lock _lock = new();
    private TimeSpan _nextStart;

    public ResultPrinter Printer => printer;

    public TimeSpan Elapsed => _clock.Elapsed;

    /// <summary>Runs until the names end, the token is cancelled, or the output is closed.</summary>
    public async Task RunAsync(IAsyncEnumerable<GivenName> names, CancellationToken stop)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var token = ended.Token;

        // Not awaited unless it has ended: a read of standard input cannot be cancelled.
        var feeding = Task.Run(() => FeedAsync(names, token), CancellationToken.None);
        var workers = Enumerable.Range(0, concurrency).Select(_ => Task.Run(() => WorkAsync(token), CancellationToken.None));
        try
        {
            await PrintAsync(Task.WhenAll(workers), token);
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

    private async Task FeedAsync(IAsyncEnumerable<GivenName> names, CancellationToken stop)
    {
        try
        {
            var count = 0L;
            await foreach (var name in names.WithCancellation(stop))
            {
                var job = new Job(name, startsBatch: count % Batch == 0);
                count++;
                if (job.StartsBatch)
                {
                    await _batches.Writer.WriteAsync(true, stop);
                }

                await _toPrint.Writer.WriteAsync(job, stop);
                _toResolve.Writer.TryWrite(job);
            }
        }
        finally
        {
            _toPrint.Writer.Complete();
            _toResolve.Writer.Complete();
        }
    }

    private async Task WorkAsync(CancellationToken stop)
    {
        while (await _toResolve.Reader.WaitToReadAsync(stop))
        {
            while (_toResolve.Reader.TryRead(out var job))
            {
                if (job.StartsBatch)
                {
                    _batches.Reader.TryRead(out _);
                }

                if (rate is not null)
                {
                    await WaitForTurnAsync(rate.Value, stop);
                }

                stop.ThrowIfCancellationRequested();
                try
                {
                    job.Result = await lookUp(job.Name.Text);
                }
                catch (Exception exception)
                {
                    job.Fault = ExceptionDispatchInfo.Capture(exception);
                }
            }
        }
    }

    private async Task WaitForTurnAsync(int perSecond, CancellationToken stop)
    {
        var start = ClaimStart(perSecond);
        while (start > Elapsed)
        {
            await Task.Delay((int)Math.Max(1, (start - Elapsed).TotalMilliseconds), stop);
        }
    }

    // Time that was lost waiting for input is not made up for by a burst, beyond what a coarse timer needs.
    private TimeSpan ClaimStart(int perSecond)
    {
        lock (_lock)
        {
            var start = _nextStart > Elapsed - Tick ? _nextStart : Elapsed - Tick;
            _nextStart = start + (TimeSpan.FromSeconds(1) / perSecond);
            return start;
        }
    }

    private async Task PrintAsync(Task working, CancellationToken stop)
    {
        while (!terminal.IsOutputClosed && await _toPrint.Reader.WaitToReadAsync(stop))
        {
            await Task.WhenAny(working, Task.Delay(Tick, stop));
            while (!terminal.IsOutputClosed && _toPrint.Reader.TryPeek(out var job) && job.HasEnded)
            {
                _toPrint.Reader.TryRead(out _);
                stop.ThrowIfCancellationRequested();
                job.Fault?.Throw();
                printer.Print(job.Name, job.Result!);
            }

            terminal.Flush();
        }
    }

    private sealed class Job(GivenName name, bool startsBatch)
    {
        public volatile Resolution? Result;
        public volatile ExceptionDispatchInfo? Fault;

        public GivenName Name => name;

        public bool StartsBatch => startsBatch;

        public bool HasEnded => Result is not null || Fault is not null;
    }
}
