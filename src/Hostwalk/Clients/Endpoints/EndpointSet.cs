namespace Hostwalk.Clients;

/// <summary>One server that a request may be sent to.</summary>
/// <param name="Host">The name that has the address: the one that was asked for, or the target of an SRV record.</param>
/// <param name="Address">Where it is.</param>
/// <param name="Port">The port of its SRV record; zero if the request's own port applies.</param>
/// <param name="Weight">Its share of the requests, in proportion to that of the others.</param>
internal sealed record Endpoint(string Host, IPAddress Address, int Port = 0, double Weight = 1)
{
    /// <summary>The address and port, which tell two servers apart whatever their names and weights.</summary>
    public IPEndPoint Location { get; } = new(Address, Port);
}

/// <summary>The servers of a host name or of a service, as one check found them.</summary>
internal sealed record EndpointSet
{
    /// <summary>The set before the first check has ended.</summary>
    public static EndpointSet Unknown { get; } = new();

    /// <summary>
    /// The servers that share the requests. A server with both families is listed by one, or it would get two shares.
    /// </summary>
    public Endpoint[] Endpoints { get; init; } = [];

    /// <summary>The same servers, each as often as its weight says.</summary>
    public Endpoint[] Turns { get; init; } = [];

    /// <summary>Where those servers are, in both families.</summary>
    public HashSet<IPEndPoint> Locations { get; init; } = [];

    /// <summary>The SRV records of a service, of every priority.</summary>
    public IReadOnlyList<DnsSrvRecord> Records { get; init; } = [];

    /// <summary>Whether a name server has said that the name has nothing, as opposed to failing or not replying.</summary>
    public bool IsDenied { get; init; }

    /// <summary>Whether the name gives a changing choice among servers that all stay up. See <see cref="Rotation"/>.</summary>
    public bool IsRotating { get; init; }

    /// <summary>Whether it has servers, and rests neither on a failure nor on the word of a fallback server.</summary>
    public bool IsTrusted { get; init; }

    /// <summary>Whether this set proves that the name has moved away from a place.</summary>
    public bool HasLeft(IPEndPoint location) => IsTrusted && !IsRotating && !Locations.Contains(location);
}
