namespace Hostwalk.Clients;

/// <summary>Turns the weights of SRV records into a list that requests can walk through in a circle.</summary>
internal static class Shares
{
    private const int LeastTurns = 100;
    private const int TurnsPerEndpoint = 10;

    /// <summary>Lists each endpoint as often as its weight says, evenly mixed.</summary>
    public static Endpoint[] Deal(Endpoint[] endpoints)
    {
        if (endpoints.DistinctBy(each => each.Weight).Count() <= 1)
        {
            return endpoints;
        }

        // A weight of zero still gets a very small share (RFC 2782).
        var scale = Math.Max(LeastTurns, TurnsPerEndpoint * endpoints.Length) / endpoints.Sum(each => each.Weight);
        var turns =
            from each in endpoints
            let count = Math.Max(1, (int)Math.Round(each.Weight * scale))
            from turn in Enumerable.Range(0, count)
            orderby (turn + 0.5) / count
            select each;
        return [.. turns];
    }
}
