using System.Diagnostics;
using System.Runtime;

namespace Hostwalk.Bench;

/// <summary>
/// Requests on kept-alive connections, with Hostwalk and without. The two clients share a process and take short turns, since the
/// speed of two processes differs by more than that of the clients.
/// </summary>
internal static class SteadyRequests
{
    private const int Turn = 20;
    private const int MostWarmUpSeconds = 40;

    // A method that runs now and then, such as a timer's, may still be compiled.
    private const int QuietJitMethods = 10;

    /// <summary>Hostwalk's lap, then that of stock .NET.</summary>
    public static async Task<Lap[]> RunAsync(string client, int count, int atOnce)
    {
        Func<Task<string>>[] calls =
        [
            await Clients.StartAsync(client, withHostwalk: true),
            await Clients.StartAsync(client, withHostwalk: false),
        ];
        await WarmUpAsync(calls, atOnce);
        return await TakeTurnsAsync(calls, count, atOnce);
    }

    // Until the JIT has been quiet for a second: tiered compilation takes a core for longer than any fixed short time.
    private static async Task WarmUpAsync(Func<Task<string>>[] calls, int atOnce)
    {
        for (var second = 0; second < MostWarmUpSeconds; second++)
        {
            var compiled = JitInfo.GetCompiledMethodCount();
            for (var clock = Stopwatch.StartNew(); clock.Elapsed.TotalSeconds < 1;)
            {
                await TakeTurnsAsync(calls, Turn * atOnce, atOnce);
            }

            if (JitInfo.GetCompiledMethodCount() - compiled < QuietJitMethods)
            {
                return;
            }
        }
    }

    private static async Task<Lap[]> TakeTurnsAsync(Func<Task<string>>[] calls, int count, int atOnce)
    {
        var laps = Array.ConvertAll(calls, _ => new Lap(0, 0));
        for (var turn = 0; turn < calls.Length * count / (Turn * atOnce); turn++)
        {
            var side = turn % calls.Length;
            var clock = Stopwatch.StartNew();
            var right = await Task.WhenAll(Enumerable.Range(0, atOnce).Select(_ => CallForATurnAsync(calls[side])));
            laps[side] = new(laps[side].Right + right.Sum(), laps[side].Seconds + clock.Elapsed.TotalSeconds);
        }

        return laps;
    }

    private static async Task<int> CallForATurnAsync(Func<Task<string>> call)
    {
        var right = 0;
        for (var i = 0; i < Turn; i++)
        {
            right += await call() == "ok" ? 1 : 0;
        }

        return right;
    }
}
