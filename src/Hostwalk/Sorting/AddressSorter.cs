using System.Runtime.CompilerServices;
using Hostwalk.Names;
using Hostwalk.Sockets;
using Hostwalk.Threading;

namespace Hostwalk.Sorting;

/// <summary>Puts addresses in the order in which to try them.</summary>
internal sealed class AddressSorter(SortRules rules, OwnAddresses own, Clock clock)
{
    private const int Few = 4;

    // Finding a source address costs three system calls, so it is remembered, but not for long: the routes may change.
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(1);

    private Interfaces? _interfaces;
    private TimeSpan _forgetAt;

    public void ForgetNetwork() => _interfaces = null;

    /// <summary>Sorts in place, and returns which addresses no rule tells apart. Those keep their order.</summary>
    public RoundRobinGroups? Sort(IPAddress[] addresses, Trace? trace)
    {
        if (addresses.Length < 2)
        {
            return null;
        }

        if (rules.LeavesIPv4Lists && Array.TrueForAll(addresses, address => address.AddressFamily == AddressFamily.InterNetwork))
        {
            return RoundRobinGroups.OfFamilies(addresses);
        }

        var interfaces = Current();
        var few = default(FewDestinations);
        Span<Destination> sorted = addresses.Length <= Few ? few : new Destination[addresses.Length];
        var hasTies = false;
        for (var count = 0; count < addresses.Length; count++)
        {
            hasTies |= Insert(new(addresses[count], rules, interfaces), sorted[..(count + 1)], interfaces);
        }

        for (var i = 0; i < addresses.Length; i++)
        {
            addresses[i] = sorted[i].Address;
            if (trace is not null && i > 0)
            {
                var rule = sorted[i - 1].Against(sorted[i], rules, interfaces).Rule;
                trace.Add(new SortStep(addresses[i - 1], addresses[i], rule, Destination.Why(rule)));
            }
        }

        return hasTies ? GroupsOf(sorted[..addresses.Length].ToArray(), interfaces) : null;
    }

    /// <summary>Which neighbours rank alike, in a list that someone else has sorted.</summary>
    public RoundRobinGroups? GroupsOf(IPAddress[] sorted)
    {
        var interfaces = Current();
        return sorted.Length < 2
            ? null
            : GroupsOf(Array.ConvertAll(sorted, address => new Destination(address, rules, interfaces)), interfaces);
    }

    // Rule 9 is not a total order, which Array.Sort demands; insertion by halving does not mind.
    /// <summary>Puts a destination among the sorted ones, whose last place is free. Says whether it met its equal.</summary>
    private bool Insert(in Destination next, Span<Destination> sorted, Interfaces interfaces)
    {
        var low = 0;
        var high = sorted.Length - 1;
        var hasEqual = false;
        while (low < high)
        {
            var middle = (low + high) / 2;
            var preference = next.Against(sorted[middle], rules, interfaces).Preference;
            hasEqual |= preference == 0;
            if (preference > 0)
            {
                high = middle;
            }
            else
            {
                low = middle + 1;
            }
        }

        sorted[low..^1].CopyTo(sorted[(low + 1)..]);
        sorted[low] = next;
        return hasEqual;
    }

    private RoundRobinGroups? GroupsOf(Destination[] sorted, Interfaces interfaces) =>
        RoundRobinGroups.Of(sorted.Length, i => sorted[i - 1].Against(sorted[i], rules, interfaces).Preference == 0);

    private Interfaces Current()
    {
        var now = clock.Now;
        if (_interfaces is { } known && now < _forgetAt)
        {
            return known;
        }

        var fresh = new Interfaces(own);
        _forgetAt = now + Memory;
        _interfaces = fresh;
        return fresh;
    }

    [InlineArray(Few)]
    private struct FewDestinations
    {
        private Destination _first;
    }
}
