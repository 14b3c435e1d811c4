// Uses the library's main calls as they come from the package. first.txt has what it must print.
using System.Net.Sockets;
using Hostwalk;
using Microsoft.Extensions.DependencyInjection;

using var services = new ServiceCollection().AddHostwalk(options => options.RootPath = args[0]).BuildServiceProvider();
var resolver = services.GetRequiredService<HostResolver>();
Resolution found = await resolver.ResolveAsync("web-0", AddressFamily.InterNetwork);
Console.WriteLine($"{found.Status} {found.Addresses[0]} {found.CanonicalName} {found.Source} {found.TimeToLive}");
Console.WriteLine((await resolver.ReverseAsync(found.Addresses[0])).CanonicalName);
Console.WriteLine((await resolver.GetHostEntryAsync("web-0")).HostName);
Console.WriteLine(string.Join(' ', resolver.Plan("db").Candidates.Select(candidate => $"{candidate.Name} {candidate.Origin}")));
Console.WriteLine((await resolver.ExplainAsync("localhost")).Steps.OfType<SourceStep>().Single().Entry);
Console.WriteLine(string.Join(' ', resolver.Check().Select(finding => finding.Code)));
Console.WriteLine(resolver.ComparePlans("db.shop").Differs);
Console.WriteLine(HostName.TryParse("my_db", out _));
resolver.Forget("web-0");
using var handler = resolver.CreateHttpHandler();
Console.WriteLine(handler.GetType().Name);
