using System.Diagnostics;
using DnsClient;

namespace Hostwalk.Bench;

/// <summary>
/// The driver for the .NET resolvers. Like those in tests/peers it asks for distinct names, so many at a time, and checks each
/// answer.
/// </summary>
internal static class Load
{
    public const string Ours = "Hostwalk";
    public const string OursInParallel = "Hostwalk, ParallelSearch";
    public const string SystemDns = "System.Net.Dns";
    public const string DnsClient = "DnsClient.NET";

    private static readonly IPAddress Four = IPAddress.Parse("198.51.100.7");
    private static readonly IPAddress Six = IPAddress.Parse("2001:db8:7::7");

    // A service runs compiled code, so each resolver first works this long on other names, until the JIT has settled.
    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(3);

    public static bool IsRight(IReadOnlyList<IPAddress> addresses) =>
        addresses is [var first, var second]
        && (first.Equals(Four) ? second.Equals(Six) : first.Equals(Six) && second.Equals(Four));

    public static async Task<IPAddress[]> AskAsync(LookupClient client, string name)
    {
        var (four, six) = (client.QueryAsync(name, QueryType.A), client.QueryAsync(name, QueryType.AAAA));
        return [.. (await four).Answers.Concat((await six).Answers).AddressRecords().Select(record => record.Address)];
    }

    public static async Task<string> RunAsync(string kind, int count, int width, string suffix)
    {
        using var resolver = new HostResolver(new() { ParallelSearch = kind == OursInParallel });
        var client = new LookupClient(IPAddress.Loopback);
        async Task<int> AskAllAsync(string[] names, int callers)
        {
            var (next, right) = (-1, 0);
            await Task.WhenAll(
                Enumerable
                    .Range(0, callers)
                    .Select(async _ =>
                    {
                        for (int i; (i = Interlocked.Increment(ref next)) < names.Length;)
                        {
                            var addresses =
                                kind == SystemDns ? await System.Net.Dns.GetHostAddressesAsync(names[i])
                                : kind == DnsClient ? await AskAsync(client, names[i])
                                : (await resolver.ResolveAsync(names[i])).Addresses;
                            Interlocked.Add(ref right, IsRight(addresses) ? 1 : 0);
                        }
                    })
            );
            return right;
        }

        string[] Names(string prefix, int many) => [.. Enumerable.Range(0, many).Select(i => $"{prefix}{i}{suffix}")];
        for (var (round, warming) = (0, Stopwatch.StartNew()); warming.Elapsed < WarmUp; round++)
        {
            await AskAllAsync(Names($"w{round}-", 2 * Math.Min(width, 256)), Math.Min(width, 256));
        }

        var names = Names("h", count);
        var (threads, bytes, clock) = (Threads(), GC.GetTotalAllocatedBytes(precise: true), Stopwatch.StartNew());
        var (right, seconds) = (await AskAllAsync(names, width), clock.Elapsed.TotalSeconds);
        return $"{right} {seconds} {(GC.GetTotalAllocatedBytes(precise: true) - bytes) / count:N0} bytes each, threads {threads} to {Threads()}";
    }

    private static int Threads() => Directory.GetDirectories("/proc/self/task").Length;
}
