using Hostwalk.Host;

namespace Hostwalk.Tests.Simulation;

/// <summary>
/// Names whose truth changes during a world, by a record, a file, a route or the clock. Each is asked four times a second, and
/// every answer must have been true no longer ago than docs/services.md allows.
/// </summary>
internal sealed class ChangingNames(World world, Random dice, bool isDocker, double roundTrip)
{
    private const string Old = "198.51.100.1";
    private const string New = "198.51.100.2";
    private const string Six = "2001:db8:1::1";
    private const int EmptyTtl = 2;
    private const int Rounds = 32;

    private readonly int _timeToLive = dice.GetItems([2, 5, 300], 1)[0];

    // Just before a round, so that no query is under way.
    private readonly TimeSpan _changeAt = Seconds((dice.Next(4, 16) / 4.0) - 0.001);
    private readonly bool _sleeps = dice.Next(3) == 0;

    // Only in some worlds, since an edit has every name asked anew, and so hides how long the others are kept.
    private readonly bool _editsHosts = dice.Next(4) == 0;

    public List<string> Faults { get; } = [];

    private bool HasChanged => world.Now >= _changeAt;

    public byte[] Reply(Inquiry inquiry) =>
        (inquiry.Name, inquiry.Type) switch
        {
            ("late.changing", _) when !HasChanged => SimulatedHost.Coded(inquiry, 3),
            ("empty.changing", "A") when !HasChanged => inquiry.Reply(Inquiry.Recursive, [], [Records.Soa(EmptyTtl)]),
            ("empty.changing" or "routed.changing", "AAAA") => inquiry.Reply(Records.Address(null, Six, _timeToLive)),
            ("moved.changing", _) => SimulatedHost.Found(inquiry, HasChanged ? New : Old, _timeToLive),
            _ => SimulatedHost.Found(inquiry, Old, _timeToLive),
        };

    public void Plan(SimulatedHost host)
    {
        var routes = new FakeNetwork(0, null);
        host.Network.Host = routes;
        world.After(_changeAt, () =>
        {
            if (_editsHosts)
            {
                host.Write("hosts", $"{New} listed.changing\n");
            }

            routes.Kind = "ipv4";
            host.Network.Changes = NetworkChanges.Routes;
            world.Slept = TimeSpan.FromHours(_sleeps ? 1 : 0);
        });

        var ttl = isDocker ? 1 : _timeToLive;
        for (var round = 0; round < Rounds; round++)
        {
            world.InProcess(Seconds(round / 4.0), () =>
            {
                _ = CheckAsync(host, "moved.changing.", answer => answer == New, _sleeps ? 0 : ttl + roundTrip);
                _ = CheckAsync(host, "late.changing.", answer => answer == Old, 1 + roundTrip);
                _ = CheckAsync(host, "empty.changing.", answer => answer.Contains(Old), Math.Min(ttl, EmptyTtl) + roundTrip);
                _ = CheckAsync(host, "listed.changing", answer => answer == (_editsHosts ? New : Old), 1);
                _ = CheckAsync(host, "routed.changing.", answer => answer == $"{Old} {Six}", 1);
            });
        }
    }

    private async Task CheckAsync(SimulatedHost host, string name, Predicate<string> isNew, double allowedAge)
    {
        var age = (world.Now - _changeAt).TotalSeconds;
        var answer = (await host.Resolver.ResolveAsync(name)).Text();
        if (age > allowedAge && !isNew(answer))
        {
            Faults.Add($"{name} was {answer} {age:F2} s after the change, and {allowedAge:F2} s are allowed");
        }
    }
}
