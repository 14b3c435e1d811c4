namespace Hostwalk.Bench;

/// <summary>What it costs to watch many names. Its server answers every name with a TTL of 30 s, and counts.</summary>
internal static class Watches
{
    private const int Names = 10_000;
    private const int TimeToLive = 30;
    private const int Periods = 4;

    public static async Task RunAsync()
    {
        var asked = 0;
        void Respond(Inquiry inquiry)
        {
            var isFour = inquiry.Type == "A";
            Interlocked.Add(ref asked, isFour ? 1 : 0);
            inquiry.Send(inquiry.Reply(Records.Address(null, isFour ? "198.51.100.7" : "2001:db8:7::7", TimeToLive)));
        }

        using var server = new NameServers(Respond, [IPAddress.Loopback]) { KeepsLog = false };
        using var resolver = new HostResolver(new() { Servers = [$"127.0.0.1:{server.Port}"], SearchDomains = [] });
        var watches = Enumerable
            .Range(0, Names)
            .Select(i => resolver.WatchAsync($"w{i}{Drive.Suffix}").GetAsyncEnumerator())
            .ToArray();
        await Task.WhenAll(watches.Select(watch => watch.MoveNextAsync().AsTask()));
        var changes = Array.ConvertAll(watches, watch => watch.MoveNextAsync().AsTask());

        Console.WriteLine(
            "| TTL | Look-ups for each name | Share of the busiest second | MB live | Threads |\n|--:|--:|--:|--:|--:|"
        );
        using var seconds = new PeriodicTimer(TimeSpan.FromSeconds(1));
        Interlocked.Exchange(ref asked, 0);
        for (var period = 1; period <= Periods; period++)
        {
            var counts = new int[TimeToLive];
            for (var second = 0; second < TimeToLive; second++)
            {
                await seconds.WaitForNextTickAsync();
                counts[second] = Interlocked.Exchange(ref asked, 0);
            }

            var live = GC.GetTotalMemory(forceFullCollection: true) / 1e6;
            var threads = Directory.GetDirectories("/proc/self/task").Length;
            Console.WriteLine(
                $"| {period} | {(double)counts.Sum() / Names:F2} | {(double)counts.Max() / counts.Sum():P1} | {live:F1} | {threads} |"
            );
        }

        Console.WriteLine($"\nFalse changes: {changes.Count(change => change.IsCompleted)}");
    }
}
