using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>
/// Makes the look-ups for a host name's or a service's servers, and turns their answers into an <see cref="EndpointSet"/>.
/// One check at a time may call it.
/// </summary>
/// <param name="request">The addresses of a host, or the SRV records of a service.</param>
/// <param name="state">The resolver.</param>
/// <param name="known">An answer to the request that a connection has just used, if there is one.</param>
internal sealed class EndpointReader(Request request, ResolverState state, Resolution? known)
{
    // One target that gets no reply must not keep a service's other servers out of use.
    private static readonly TimeSpan TargetTimeout = TimeSpan.FromSeconds(2);

    private readonly PolledName _name = new(request, state, known);
    private Dictionary<string, PolledName>? _targets;
    private Rotation? _rotation;

    public async Task<EndpointSet> ReadAsync(bool bypassesCache)
    {
        await _name.UpdateAsync(bypassesCache).ConfigureAwait(false);
        var answer = _name.Answer!;
        if (request.Kind == RequestKind.Addresses)
        {
            return Describe([new(request.Name, Port: 0, Weight: 1, _name)]) with { IsDenied = IsDenial(answer) };
        }

        var service = new RecordResolution<DnsSrvRecord>(answer, record => record.Target);
        var servers = await BestServersAsync(service.Records).ConfigureAwait(false);
        var isDeclined = answer.HasAnswer && service.Status == ResolutionStatus.NoData;
        return Describe(servers) with { Records = service.Records, IsDenied = IsDenial(answer) || isDeclined };
    }

    private static bool IsDenial(Resolution answer) =>
        answer is { IsOutage: false, Status: ResolutionStatus.NotFound or ResolutionStatus.NoData };

    private static HashSet<IPEndPoint> LocationsOf(IEnumerable<IPAddress> addresses, int port) =>
        [.. addresses.Select(address => new IPEndPoint(address, port))];

    /// <summary>The servers of the best priority that has any address.</summary>
    private async Task<Server[]> BestServersAsync(IReadOnlyList<DnsSrvRecord> records)
    {
        _targets = records.Select(record => record.Target).Distinct().ToDictionary(target => target, PolledTarget);
        foreach (var peers in records.GroupBy(record => record.Priority).OrderBy(peers => peers.Key))
        {
            var servers = peers.Select(each => new Server(each.Target, each.Port, each.Weight, _targets[each.Target]));
            var updating = Task.WhenAll(servers.Select(server => server.Name.UpdateAsync()));
            var waiting = updating.WaitAsync(TargetTimeout, state.Options.TimeProvider);
            await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (servers.Any(server => server.Addresses.Count > 0))
            {
                return [.. servers];
            }
        }

        return [];
    }

    private PolledName PolledTarget(string target) =>
        _targets?.GetValueOrDefault(target)
        ?? new(DotNetRules.RequestFor(target, AddressFamily.Unspecified, state.Lookups.Lookup), state);

    private EndpointSet Describe(Server[] servers)
    {
        Endpoint[] endpoints =
        [
            .. (
                from server in servers
                let addresses = OfOneFamily(server.Addresses)
                from address in addresses
                select new Endpoint(server.Host, address, server.Port, server.Weight / addresses.Length)
            ).DistinctBy(endpoint => endpoint.Location),
        ];
        HashSet<IPEndPoint> locations = [.. servers.SelectMany(server => LocationsOf(server.Addresses, server.Port))];
        var isTrusted = endpoints is not [] && _name.IsTrusted && Array.TrueForAll(servers, server => server.Name.IsTrusted);
        if (isTrusted)
        {
            ObserveRotation(locations);
        }

        return new()
        {
            Endpoints = endpoints,
            Turns = Shares.Deal(endpoints),
            Locations = locations,
            IsTrusted = isTrusted,
            IsRotating = _rotation?.IsRotating == true,
        };
    }

    // A hosts line says what its author wants, however often it changes.
    private void ObserveRotation(HashSet<IPEndPoint> locations)
    {
        var answer = _name.Answer!;
        var now = state.Context.Clock.Now;
        _rotation ??= new Rotation().After(LocationsOf(known?.Addresses ?? [], port: 0), TimeSpan.Zero, now);
        _rotation = Lookup.IsRemote(answer.Source) ? _rotation.After(locations, answer.TimeToLive, now) : new();
    }

    // IPv4 is the family more often served, and the other is the fallback of each connection.
    private IPAddress[] OfOneFamily(IReadOnlyList<IPAddress> addresses)
    {
        var isIPv4 = addresses.ToLookup(address => address.AddressFamily == AddressFamily.InterNetwork);
        return isIPv4.Count < 2 ? [.. addresses] : [.. isIPv4[state.Machine.Network.SourceFor(isIPv4[true].First()) is not null]];
    }

    private sealed record Server(string Host, int Port, double Weight, PolledName Name)
    {
        public IReadOnlyList<IPAddress> Addresses => Name.Answer?.Addresses ?? [];
    }
}
