using BenchmarkDotNet.Attributes;
using DnsClient;

namespace Hostwalk.Bench;

/// <summary>A and AAAA for a name that is cached. With no contention, two threads take half the time per hit of one.</summary>
[MemoryDiagnoser]
public class CacheHits
{
    private const string Name = "api.shop.bench.test";
    private const int Hits = 1_000_000;

    private readonly HostResolver _resolver = HostResolver.Shared;
    private readonly LookupClient _client = new(IPAddress.Loopback);

    public static Task RunAsync() => Micro.RunAsync<CacheHits>();

    [GlobalSetup]
    public async Task FillAsync()
    {
        if (
            !Resolvers.IsRight((await _resolver.ResolveAsync(Name)).Addresses)
            || !Resolvers.IsRight(await Resolvers.AskAsync(_client, Name))
        )
        {
            throw new InvalidOperationException("An answer is wrong.");
        }
    }

    [Benchmark(Baseline = true)]
    public int Hostwalk() => Micro.Count(_resolver.ResolveAsync(Name));

    [Benchmark(OperationsPerInvoke = 2 * Hits)]
    public void HostwalkOnTwoThreads() =>
        Parallel.For(
            0,
            2,
            _ =>
            {
                for (var i = 0; i < Hits; i++)
                {
                    Hostwalk();
                }
            }
        );

    [Benchmark]
    public int DnsClientNet() =>
        _client.QueryAsync(Name, QueryType.A).Result.Answers.Count
        + _client.QueryAsync(Name, QueryType.AAAA).Result.Answers.Count;
}
