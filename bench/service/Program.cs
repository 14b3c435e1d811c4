using System.Diagnostics;
using System.Globalization;
using Hostwalk.Bench;

// Usage: Hostwalk|Stock CLIENT COUNT. With a count of 1 it times the first request, and else steady ones on a kept-alive
// connection.
var count = int.Parse(args[2], CultureInfo.InvariantCulture);
var call = await Clients.StartAsync(args[1], withHostwalk: args[0] == "Hostwalk");
var pause = TimeSpan.FromSeconds(0.5);
if (count == 1)
{
    await Task.Delay(pause);
}

for (var warmUp = Stopwatch.StartNew(); count > 1 && warmUp.Elapsed < TimeSpan.FromSeconds(3);)
{
    await call();
}

var clock = Stopwatch.StartNew();
var right = 0;
for (var i = 0; i < count; i++)
{
    right += await call() == "ok" ? 1 : 0;
}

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
