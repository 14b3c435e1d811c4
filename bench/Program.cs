using System.Globalization;
using Hostwalk.Bench;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
if (args is [])
{
    Console.Error.WriteLine("Start the benchmarks with bench/run.");
    return 1;
}

if (!PrivateHost.IsInside)
{
    var command = PrivateHost.Command([.. Shell.Self, .. args]);
    using var inside = System.Diagnostics.Process.Start(command[0], command[1..]);
    await inside.WaitForExitAsync();
    return inside.ExitCode;
}

if (args is ["load", var resolver, var count, var width, var suffix])
{
    Console.WriteLine(await Load.RunAsync(resolver, int.Parse(count, provider: null), int.Parse(width, provider: null), suffix));
    return 0;
}

foreach (var work in new Works(args[0]).All.Where(work => args.Length == 1 || args[1..].Any(work.Title.Contains)))
{
    Console.WriteLine($"\n## {work.Title}\n");
    await work.RunAsync();
}

return 0;
