namespace Hostwalk;

/// <summary>The order in which to try the servers of a service.</summary>
public static class ServiceOrder
{
    /// <summary>
    /// By priority, and within one at random, each record coming next with a chance in proportion to its weight (RFC 2782).
    /// Each call draws anew.
    /// </summary>
    public static IReadOnlyList<DnsSrvRecord> InOrderToTry(this IEnumerable<DnsSrvRecord> records, Random? random = null)
    {
        ArgumentNullException.ThrowIfNull(records);
        random ??= Random.Shared;
        return [.. records.OrderBy(record => record.Priority).ThenBy(record => Arrival(record, random))];
    }

    // Of several exponential times, each is the earliest in proportion to its rate. A weight of zero has a very small chance.
    private static double Arrival(DnsSrvRecord record, Random random) =>
        -Math.Log(1 - random.NextDouble()) / Math.Max(record.Weight, 0.001);
}
