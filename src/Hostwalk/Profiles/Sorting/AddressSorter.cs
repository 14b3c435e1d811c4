using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles;

/// <summary>Puts addresses in the order in which to try them.</summary>
internal sealed class AddressSorter(SortRules rules, OwnAddresses own, Clock clock)
{
    private const int Few = 4;

    // Finding a destination's source costs three system calls, so it is remembered, but not for long: the routes may change.
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(1);

    private ConcurrentDictionary<IPAddress, Destination>? _known;
    private TimeSpan _forgetAt;

    public void ForgetNetwork() => _known = null;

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

        var known = Known();
        var few = default(FewDestinations);
        Span<Destination> sorted = addresses.Length <= Few ? few : new Destination[addresses.Length];
        var hasTies = false;
        for (var count = 0; count < addresses.Length; count++)
        {
            var next = DestinationOf(addresses[count], known);
            var (place, hasEqual) = PlaceOf(next, sorted[..count]);
            Insert(next, sorted[place..(count + 1)]);
            Insert(addresses[count], addresses.AsSpan(place..(count + 1)));
            hasTies |= hasEqual;
        }

        for (var i = 1; trace is not null && i < addresses.Length; i++)
        {
            var rule = sorted[i - 1].Against(sorted[i], rules, own).Rule;
            trace.Add(new SortStep(addresses[i - 1], addresses[i], rule, Destination.Why(rule)));
        }

        return hasTies ? GroupsOf(sorted[..addresses.Length].ToArray()) : null;
    }

    /// <summary>Which neighbours rank alike, in a list that someone else has sorted.</summary>
    public RoundRobinGroups? GroupsOf(IPAddress[] sorted)
    {
        var known = Known();
        return sorted.Length < 2 ? null : GroupsOf(Array.ConvertAll(sorted, address => DestinationOf(address, known)));
    }

    /// <summary>Puts an item first, and moves the others up over the last.</summary>
    private static void Insert<T>(T item, Span<T> items)
    {
        items[..^1].CopyTo(items[1..]);
        items[0] = item;
    }

    // Rule 9 is not a total order, which Array.Sort demands; insertion by halving does not mind.
    private (int Place, bool HasEqual) PlaceOf(Destination next, ReadOnlySpan<Destination> sorted)
    {
        var low = 0;
        var high = sorted.Length;
        var hasEqual = false;
        while (low < high)
        {
            var middle = (low + high) / 2;
            var preference = next.Against(sorted[middle], rules, own).Preference;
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

        return (low, hasEqual);
    }

    private RoundRobinGroups? GroupsOf(Destination[] sorted) =>
        RoundRobinGroups.Of(sorted.Length, i => sorted[i - 1].Against(sorted[i], rules, own).Preference == 0);

    private Destination DestinationOf(IPAddress address, ConcurrentDictionary<IPAddress, Destination> known) =>
        known.TryGetValue(address, out var destination)
            ? destination
            : known.GetOrAdd(address, new Destination(address, rules, own));

    private ConcurrentDictionary<IPAddress, Destination> Known()
    {
        var now = clock.Now;
        if (_known is { } known && now < _forgetAt)
        {
            return known;
        }

        var fresh = new ConcurrentDictionary<IPAddress, Destination>(concurrencyLevel: 1, capacity: 7);
        _forgetAt = now + Memory;
        _known = fresh;
        return fresh;
    }

    [InlineArray(Few)]
    private struct FewDestinations
    {
        private Destination _first;
    }
}
