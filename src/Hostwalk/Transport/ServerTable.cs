using Hostwalk.Configuration;
using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>
/// A driver's servers. They outlive reloads, so that what is known of one is not lost. Each group has its own, even at the same
/// address, since a server's health check repeats a name that it was asked. The driver's lock guards it.
/// </summary>
internal sealed class ServerTable(ResolverOptions options, SocketSet sockets)
{
    // Reloads may bring new servers without end.
    private const int MostRemembered = 256;

    private readonly List<NameServer> _known = [];

    /// <summary>Those with a query or an open connection. No other is looked at after an event.</summary>
    public List<NameServer> Active { get; } = [];

    public bool AreIdle => Active.TrueForAll(server => server.IsIdle);

    public NameServer Get(string domain, ServerEndpoint endpoint)
    {
        if (_known.Find(server => server.Domain == domain && server.Endpoint == endpoint) is { } known)
        {
            return known;
        }

        if (_known.Count == MostRemembered)
        {
            _known.RemoveAt(0);
        }

        _known.Add(new(domain, endpoint, options, sockets));
        return _known[^1];
    }

    public void Activate(NameServer server)
    {
        if (!server.IsActive)
        {
            server.IsActive = true;
            Active.Add(server);
        }
    }

    public void DetectLosses(TimeSpan now)
    {
        foreach (var server in Active)
        {
            server.DetectLosses(now);
        }
    }

    /// <summary>Closes idle connections, and says when any server next needs attention.</summary>
    public TimeSpan Maintain(TimeSpan now)
    {
        var earliest = Clock.Never;
        foreach (var server in Active)
        {
            var wakeAt = server.Maintain(now);
            server.IsActive = wakeAt != Clock.Never || !server.IsIdle;
            earliest = Clock.Min(earliest, wakeAt);
        }

        Active.RemoveAll(static server => !server.IsActive);
        return earliest;
    }

    /// <summary>Forgets every query, and disposes the connections.</summary>
    public void Reset()
    {
        NameServer[] servers = [.. Active.Union(_known)];
        Active.Clear();
        Array.ForEach(servers, server => server.Reset());
    }
}
