// Uses the library as it comes from its package, in a static program with no other file beside it.
using Hostwalk;

using var resolver = new HostResolver(new() { HostEntries = ["192.0.2.7 db"] });
Console.WriteLine((await resolver.ResolveAsync("db")).Addresses[0]);
Console.WriteLine((await resolver.ResolveAsync("db.example.")).Status);
