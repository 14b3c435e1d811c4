using System.Diagnostics;

namespace Hostwalk.Bench;

/// <summary>Like the drivers in tests/peers, it asks for distinct names, so many at a time, and checks each answer.</summary>
internal sealed class Load(Ask ask, int count, int width, string suffix)
{
    private const int CalmWidth = 16;

    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(20);

    /// <param name="mode">
    /// <c>young</c> has no warm-up. <c>warm</c> has one at the full width, and <c>calm</c> at 16 in flight. <c>sparse</c> asks
    /// every 20 ms, and <c>repeated</c> for one name.
    /// </param>
    public async Task<Lap> RunAsync(string mode)
    {
        if (mode == "sparse")
        {
            return await AskNowAndThenAsync();
        }

        if (mode is "warm" or "calm")
        {
            await WarmUpAsync(Math.Min(width, mode == "warm" ? 256 : CalmWidth));
        }

        var names = Names("h", count);
        if (mode == "repeated")
        {
            Array.Fill(names, names[0]);
            await ask(names[0]);
        }

        var before = Usage.Now();
        var clock = Stopwatch.StartNew();
        var right = await AskAllAsync(names, width);
        return before.Since(right, clock.Elapsed.TotalSeconds, count);
    }

    private string[] Names(string prefix, int many) => [.. Enumerable.Range(0, many).Select(i => $"{prefix}{i}{suffix}")];

    private async Task WarmUpAsync(int callers)
    {
        var clock = Stopwatch.StartNew();
        for (var round = 0; clock.Elapsed < WarmUp; round++)
        {
            await AskAllAsync(Names($"w{round}-", 2 * callers), callers);
        }
    }

    private async Task<int> AskAllAsync(string[] names, int callers)
    {
        var next = -1;
        async Task<int> CallAsync()
        {
            var right = 0;
            for (var i = Interlocked.Increment(ref next); i < names.Length; i = Interlocked.Increment(ref next))
            {
                right += Resolvers.IsRight(await ask(names[i])) ? 1 : 0;
            }

            return right;
        }

        return (await Task.WhenAll(Enumerable.Range(0, callers).Select(_ => CallAsync()))).Sum();
    }

    // Its seconds are those of the median look-up, times their number.
    private async Task<Lap> AskNowAndThenAsync()
    {
        await ask($"first{suffix}");
        var times = new List<double>();
        var right = 0;
        var before = Usage.Now();
        foreach (var name in Names("h", count))
        {
            await Task.Delay(Pause);
            var start = Stopwatch.GetTimestamp();
            var addresses = await ask(name);
            times.Add(Stopwatch.GetElapsedTime(start).TotalSeconds);
            right += Resolvers.IsRight(addresses) ? 1 : 0;
        }

        return before.Since(right, count * times.Order().ElementAt(count / 2), count);
    }
}
