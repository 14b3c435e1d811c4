using System.Buffers;
using Hostwalk.Platform;

namespace Hostwalk.Sorting;

/// <summary>Puts addresses in the order in which to try them.</summary>
internal sealed class AddressSorter(SortRules rules, Network network, TimeProvider time)
{
    // Finding a source address costs three system calls, so it is remembered, but never for long: routes change unannounced.
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(1);

    private Interfaces? _interfaces;
    private long _forgetAt;

    public void ForgetNetwork() => _interfaces = null;

    /// <summary>Sorts in place. Addresses that no rule tells apart keep their order.</summary>
    public void Sort(IPAddress[] addresses, Trace? trace)
    {
        if (
            addresses.Length < 2
            || (
                rules.LeavesIPv4Lists
                && Array.TrueForAll(addresses, address => address.AddressFamily == AddressFamily.InterNetwork)
            )
        )
        {
            return;
        }

        // Rule 9 is not a total order, which Array.Sort demands; insertion by halving does not mind.
        var interfaces = Current();
        var sorted = ArrayPool<Destination>.Shared.Rent(addresses.Length);
        for (var count = 0; count < addresses.Length; count++)
        {
            var next = new Destination(addresses[count], rules, interfaces);
            var (low, high) = (0, count);
            while (low < high)
            {
                var middle = (low + high) / 2;
                (low, high) = next.Against(sorted[middle], rules, interfaces).Preference > 0 ? (low, middle) : (middle + 1, high);
            }

            Array.Copy(sorted, low, sorted, low + 1, count - low);
            sorted[low] = next;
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

        ArrayPool<Destination>.Shared.Return(sorted);
    }

    private Interfaces Current()
    {
        var now = time.GetTimestamp();
        if (_interfaces is { } known && now < _forgetAt)
        {
            return known;
        }

        _forgetAt = time.Add(now, Memory);
        return _interfaces = new(network);
    }
}
