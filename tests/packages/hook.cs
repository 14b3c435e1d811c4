// Uses the process hook as it comes from its package.
using Hostwalk;

using var resolver = new HostResolver(new() { HostEntries = ["192.0.2.7 db"] });
using var hook = ProcessHook.Install(resolver);
Console.WriteLine(hook.Reason ?? $"{System.Net.Dns.GetHostAddresses("db")[0]}");
