using System.Net;

namespace Hostwalk.ServiceDiscovery;

/// <summary>Service discovery only takes turns, so a weight becomes the number of times that an endpoint is listed.</summary>
internal static class Shares
{
    private const int LeastTurns = 100;
    private const int TurnsPerEndpoint = 10;

    /// <summary>The turns of the servers of one priority, evenly mixed. A server's addresses share its weight.</summary>
    public static IPEndPoint[] Deal((DnsSrvRecord Record, IReadOnlyList<IPAddress> Addresses)[] servers)
    {
        var hasWeights = Array.Exists(servers, server => server is { Record.Weight: > 0, Addresses.Count: > 0 });
        var endpoints = (
            from server in servers
            from address in server.Addresses
            let weight = hasWeights ? server.Record.Weight : 1.0
            select (EndPoint: new IPEndPoint(address, server.Record.Port), Weight: weight / server.Addresses.Count)
        ).ToArray();
        if (endpoints.DistinctBy(each => each.Weight).Count() <= 1)
        {
            return Array.ConvertAll(endpoints, each => each.EndPoint);
        }

        // A weight of zero still gets a very small share (RFC 2782).
        var scale = Math.Max(LeastTurns, TurnsPerEndpoint * endpoints.Length) / endpoints.Sum(each => each.Weight);
        var turns =
            from each in endpoints
            let count = Math.Max(1, (int)Math.Round(each.Weight * scale))
            from turn in Enumerable.Range(0, count)
            orderby (turn + 0.5) / count
            select each.EndPoint;
        return [.. turns];
    }
}
