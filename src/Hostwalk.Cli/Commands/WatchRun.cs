using System.Globalization;
using System.Text;

namespace Hostwalk.Cli.Commands;

/// <summary>Prints each change of some names on a line, with its time, until Ctrl-C or a closed output.</summary>
/// <remarks>Each watch prints from a pool thread, and the lock keeps their lines apart.</remarks>
internal sealed class WatchRun(Terminal terminal, Subject subject, bool isJson, bool isBare) : IDisposable
{
    private readonly Lock _lock = new();
    private readonly JsonLines _lines = new();

    public async Task<ExitCode> RunAsync(IEnumerable<IAsyncEnumerable<Resolution>> watches)
    {
        using var interruption = new Interruption();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(interruption.Token);
        var running = watches.Select(watch => FollowAsync(watch, stop.Token)).ToArray();
        var first = await Task.WhenAny(running);
        await stop.CancelAsync();
        await ((Task)Task.WhenAll(running)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return interruption.Token.IsCancellationRequested ? ExitCode.Interrupted : await first;
    }

    public void Dispose() => _lines.Dispose();

    private async Task<ExitCode> FollowAsync(IAsyncEnumerable<Resolution> watch, CancellationToken stop)
    {
        await foreach (var resolution in watch.WithCancellation(stop))
        {
            Print(resolution);

            // What is no name will never become one.
            if (terminal.IsOutputClosed || resolution.Status == ResolutionStatus.InvalidName)
            {
                return ExitCodes.Of(resolution);
            }
        }

        return ExitCode.Yes;
    }

    private void Print(Resolution resolution)
    {
        var time = DateTimeOffset.Now.ToString("yyyy-MM-dd'T'HH:mm:ssK", CultureInfo.InvariantCulture);
        lock (_lock)
        {
            if (isJson)
            {
                _lines.Start().Resolution(resolution, subject).Text("time", time);
                terminal.Write(_lines.End());
            }
            else
            {
                var answer = Words.Outcome(resolution).Text;
                var reason = resolution.Reason is null ? "" : $": {resolution.Reason}";
                var line = isBare ? answer : $"{resolution.Name} → {answer}{reason}";
                terminal.Write(Encoding.UTF8.GetBytes($"{time}  {Escaping.Escape(line)}\n"));
            }

            terminal.Flush();
        }
    }
}
