namespace Hostwalk.Clients;

/// <summary>An adapter's wish that a request be balanced over a set of servers, while its URL keeps the name.</summary>
/// <param name="Host">The URL's host, in ASCII.</param>
/// <param name="Port">The URL's port.</param>
/// <param name="Servers">The servers to choose from.</param>
/// <param name="Address">The adapter's own choice among them; null to take them in turn.</param>
internal sealed record Destination(string Host, int Port, EndpointTracker Servers, IPAddress? Address = null)
{
    public static HttpRequestOptionsKey<Destination?> Key { get; } = new("Hostwalk.Destination");

    /// <summary>
    /// The destination of a request; null if it has none, or if a handler or a redirect has sent it elsewhere since.
    /// </summary>
    public static Destination? Of(HttpRequestMessage request)
    {
        request.Options.TryGetValue(Key, out var destination);
        var isCurrent = request.RequestUri is { } uri && destination?.IsFor(uri.IdnHost, uri.Port) == true;
        return isCurrent ? destination : null;
    }

    public bool IsFor(string host, int port) => Port == port && Host.Equals(host, StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// The server for the next request; null if there is none. A choice that has left the set gives way to a turn.
    /// </summary>
    public Endpoint? Choose(EndpointSet set) =>
        (Address is null ? null : Array.Find(set.Endpoints, endpoint => endpoint.Address.Equals(Address))) ?? Servers.Next(set);
}
