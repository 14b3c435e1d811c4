using System.Diagnostics;
using System.Runtime;

namespace Hostwalk.Bench;

/// <summary>
/// Requests on kept-alive connections, with Hostwalk and without. The two clients share a process and take short turns, since the
/// speed of two processes differs by more than that of the clients.
/// </summary>
internal static class SteadyRequests
{
    private const int Turn = 100;
    private const int MostWarmUpSeconds = 40;

    // A method that runs now and then, such as a timer's, may still be compiled.
    private const int QuietJitMethods = 10;

    /// <summary>Hostwalk's lap, then that of stock .NET.</summary>
    public static async Task<Lap[]> RunAsync(string client, int count)
    {
        Func<Task<string>>[] calls =
        [
            await Clients.StartAsync(client, withHostwalk: true),
            await Clients.StartAsync(client, withHostwalk: false),
        ];
        await WarmUpAsync(calls);
        return await TakeTurnsAsync(calls, count);
    }

    // Until the JIT has been quiet for a second: tiered compilation takes a core for longer than any fixed short time.
    private static async Task WarmUpAsync(Func<Task<string>>[] calls)
    {
        for (var second = 0; second < MostWarmUpSeconds; second++)
        {
            var compiled = JitInfo.GetCompiledMethodCount();
            for (var clock = Stopwatch.StartNew(); clock.Elapsed.TotalSeconds < 1;)
            {
                await TakeTurnsAsync(calls, Turn);
            }

            if (JitInfo.GetCompiledMethodCount() - compiled < QuietJitMethods)
            {
                return;
            }
        }
    }

    private static async Task<Lap[]> TakeTurnsAsync(Func<Task<string>>[] calls, int count)
    {
        var laps = Array.ConvertAll(calls, _ => new Lap(0, 0));
        for (var turn = 0; turn < calls.Length * count / Turn; turn++)
        {
            var side = turn % calls.Length;
            var right = laps[side].Right;
            var clock = Stopwatch.StartNew();
            for (var i = 0; i < Turn; i++)
            {
                right += await calls[side]() == "ok" ? 1 : 0;
            }

            laps[side] = new(right, laps[side].Seconds + clock.Elapsed.TotalSeconds);
        }

        return laps;
    }
}
