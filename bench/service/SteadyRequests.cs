using System.Diagnostics;

namespace Hostwalk.Bench;

/// <summary>
/// Requests on kept-alive connections, with Hostwalk and without. The two clients share a process and take short turns, since the
/// speed of two processes differs by more than that of the clients.
/// </summary>
internal static class SteadyRequests
{
    private const int Turn = 100;
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(4);

    /// <summary>Hostwalk's lap, then that of stock .NET.</summary>
    public static async Task<Lap[]> RunAsync(string client, int count)
    {
        Func<Task<string>>[] calls =
        [
            await Clients.StartAsync(client, withHostwalk: true),
            await Clients.StartAsync(client, withHostwalk: false),
        ];
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < WarmUp;)
        {
            await TakeTurnsAsync(calls, Turn);
        }

        return await TakeTurnsAsync(calls, count);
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
