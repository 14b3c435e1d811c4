using Hostwalk.Protocol;
using static Hostwalk.Tests.Simulation.SimulatedHost;

namespace Hostwalk.Tests.Resolving;

public class LookupCoalescerTests
{
    [Theory]
    [InlineData(false, 0, 1)]
    [InlineData(false, 1.9, 1)]
    [InlineData(false, 2.1, 2)]
    [InlineData(true, 0, 1)]
    public void A_caller_joins_a_lookup_unless_that_is_old(bool isTraced, double later, int lookups)
    {
        var world = new World(1);
        using var host = new SimulatedHost(world, "nameserver 10.0.0.1\n", inquiry => (Found(inquiry, "192.0.2.7"), Seconds(3)));
        var ended = 0;
        host.Resolver.Resolved += (_, _) => ended++;
        var request = Request.ForAddresses("db.example.", default);
        var lookup = host.Resolver.State.Lookups;
        _ = isTraced ? lookup.ResolveAsync(request, new(), default) : lookup.ResolveAsync(request, default).AsTask();
        world.RunFor(Seconds(later));
        host.Ask(request.Name);
        world.RunFor(Seconds(5));
        Assert.Equal(lookups, ended);
    }
}
