using System.Diagnostics;
using DnsClient;

namespace Hostwalk.Bench;

/// <summary>Asks for A and AAAA of one cached name again and again, with as little around each call as its API allows.</summary>
internal static class Hits
{
    private const int Batch = 1000;
    private const int Misses = 5000;

    private static readonly TimeSpan WarmUp = TimeSpan.FromSeconds(3);

    /// <summary>As in a service, the cache holds other names too, and the JIT has seen misses before it sees hits.</summary>
    public static Lap Run(string resolver, int count, int threads, string suffix)
    {
        var name = $"api.shop{suffix}";
        var countAddresses = resolver == Resolvers.DnsClient ? OfDnsClient(name) : OfHostwalk(name);
        for (var i = 0; i < Misses; i++)
        {
            countAddresses($"h{i}{suffix}", 1);
        }

        var clock = Stopwatch.StartNew();
        while (clock.Elapsed < WarmUp)
        {
            countAddresses(name, Batch);
        }

        var right = 0;
        var bytes = 0L;
        void Work()
        {
            var before = GC.GetAllocatedBytesForCurrentThread();
            for (var done = 0; done < count / threads; done += Batch)
            {
                Interlocked.Add(ref right, countAddresses(name, Batch) / 2);
            }

            Interlocked.Add(ref bytes, GC.GetAllocatedBytesForCurrentThread() - before);
        }

        var workers = Enumerable.Range(0, threads).Select(_ => new Thread(Work)).ToList();
        var cpu = Environment.CpuUsage.TotalTime;
        clock.Restart();
        workers.ForEach(worker => worker.Start());
        workers.ForEach(worker => worker.Join());
        var lap = new Lap(right, clock.Elapsed.TotalSeconds, (Environment.CpuUsage.TotalTime - cpu).TotalSeconds);
        return lap with { Remark = $"{bytes} bytes in all" };
    }

    private static Func<string, int, int> OfHostwalk(string timed)
    {
        var resolver = new HostResolver();
        RequireRight(resolver.Resolve(timed).Addresses);
        return (name, times) =>
        {
            var addresses = 0;
            for (var i = 0; i < times; i++)
            {
                var lookup = resolver.ResolveAsync(name);
                addresses += (lookup.IsCompleted ? lookup.Result : lookup.AsTask().Result).Addresses.Count;
            }

            return addresses;
        };
    }

    private static Func<string, int, int> OfDnsClient(string timed)
    {
        var client = new LookupClient(IPAddress.Loopback);
        RequireRight(Resolvers.AskAsync(client, timed).Result);
        return (name, times) =>
        {
            var addresses = 0;
            for (var i = 0; i < times; i++)
            {
                addresses += client.QueryAsync(name, QueryType.A).Result.Answers.Count;
                addresses += client.QueryAsync(name, QueryType.AAAA).Result.Answers.Count;
            }

            return addresses;
        };
    }

    // The timed calls only count addresses, so what the cache holds is checked here.
    private static void RequireRight(IReadOnlyList<IPAddress> addresses)
    {
        if (!Resolvers.IsRight(addresses))
        {
            throw new InvalidOperationException("An answer is wrong.");
        }
    }
}
