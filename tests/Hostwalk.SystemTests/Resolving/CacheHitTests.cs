namespace Hostwalk.SystemTests.Resolving;

public class CacheHitTests
{
    // In a process of its own, since another test's listener would make each look-up be measured.
    [Fact]
    public Task A_hit_completes_at_once_and_allocates_nothing() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            using var host = new TestHost { Time = TimeProvider.System }.With("db.example", "198.51.100.1");
            var resolver = host.Resolver();
            await resolver.AskAsync("db.example");
            Assert.True(IsHit(resolver));
            var before = GC.GetAllocatedBytesForCurrentThread();
            var hits = 0;
            for (var i = 0; i < 1000; i++)
            {
                hits += IsHit(resolver) ? 1 : 0;
            }

            Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
            Assert.Equal(1000, hits);
        });

    private static bool IsHit(HostResolver resolver)
    {
        var asking = resolver.ResolveAsync("db.example");
        return asking.IsCompletedSuccessfully && asking.Result.Addresses.Count == 1;
    }
}
