namespace Hostwalk.Protocol;

/// <summary>The runs of sorted addresses that rank alike, with the round-robin counter that rotates each.</summary>
/// <param name="runEnds">The index after each run.</param>
internal sealed class RoundRobinGroups(int[] runEnds)
{
    private int _turns = -1;

    /// <summary>The runs of a list, given whether each address ranks as the one before it. Null if no two do.</summary>
    public static RoundRobinGroups? Of(int count, Predicate<int> isTiedWithLast)
    {
        var ends = new List<int>();
        for (var end = 1; end <= count; end++)
        {
            if (end == count || !isTiedWithLast(end))
            {
                ends.Add(end);
            }
        }

        return ends.Count < count ? new(ends.ToArray()) : null;
    }

    /// <summary>The runs where nothing is known of the order but the families.</summary>
    public static RoundRobinGroups? OfFamilies(IPAddress[] addresses) =>
        Of(addresses.Length, i => addresses[i - 1].AddressFamily == addresses[i].AddressFamily);

    /// <summary>
    /// The addresses with each run rotated one step further than at the last call, as a caching server does it.
    /// </summary>
    public IPAddress[] Rotate(IReadOnlyList<IPAddress> addresses)
    {
        var turn = (uint)Interlocked.Increment(ref _turns);
        var rotated = new IPAddress[addresses.Count];
        var start = 0;
        foreach (var end in runEnds)
        {
            var length = end - start;
            var shift = (int)(turn % length);
            for (var i = 0; i < length; i++)
            {
                rotated[start + i] = addresses[start + ((i + shift) % length)];
            }

            start = end;
        }

        return rotated;
    }
}
