using System.Globalization;
using Hostwalk.Bench;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
if (args.Length < 4)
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

foreach (
    var work in new Works(args[0], args[1], args[2], args[3]).All.Where(work =>
        args.Length == 4 || args[4..].Any(work.Title.Contains)
    )
)
{
    Console.WriteLine($"\n## {work.Title}\n");
    await work.RunAsync();
}

return 0;
