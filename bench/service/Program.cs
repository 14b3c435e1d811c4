using System.Diagnostics;
using System.Globalization;
using Hostwalk.Bench;

// Usage: "Hostwalk|Stock first [from-start]" times the first request. "CLIENT COUNT AT_ONCE" times steady ones,
// and prints a line for each.
if (args[1] != "first")
{
    var numbers = Array.ConvertAll(args[1..], text => int.Parse(text, CultureInfo.InvariantCulture));
    var laps = await SteadyRequests.RunAsync(args[0], count: numbers[0], atOnce: numbers[1]);
    Array.ForEach(laps, lap => Console.WriteLine(lap.ToLine()));
    return;
}

var call = await Clients.StartAsync("http", withHostwalk: args[0] == "Hostwalk");
var pause = TimeSpan.FromSeconds(0.5);
await Task.Delay(pause);
var clock = Stopwatch.StartNew();
var right = await call() == "ok" ? 1 : 0;
var seconds = clock.Elapsed.TotalSeconds;
var end = DateTime.UtcNow;
if (args is [.., "from-start"])
{
    var start = DateTime.UnixEpoch.AddSeconds(
        double.Parse(Environment.GetEnvironmentVariable("STARTED")!, CultureInfo.InvariantCulture)
    );
    seconds = (end - start - pause).TotalSeconds;
}

Console.WriteLine(new Lap(right, seconds).ToLine());
