using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>All that is known about one look-up. The rules judge it, and touch nothing else.</summary>
/// <param name="Request">What was asked, with the name in ASCII.</param>
/// <param name="Resolution">What came of it.</param>
/// <param name="Plan">Its candidates.</param>
/// <param name="Steps">
/// Its own steps, without probes, and those that stand in for the queries of the module <c>resolve</c>.
/// </param>
/// <param name="Snapshot">The settings that it went by.</param>
/// <param name="Profile">Whose rules it followed.</param>
internal sealed record Evidence(
    Request Request,
    Resolution Resolution,
    SearchPlan Plan,
    LookupStep[] Steps,
    Snapshot Snapshot,
    Profile Profile
)
{
    /// <summary>Not to be replaced in a copy, which keeps what was derived from them.</summary>
    public LookupStep[] Steps { get; } = Steps;

    /// <summary>The servers of the groups that its names go to, each once.</summary>
    public ListedServer[] Servers { get; init; } = [];

    /// <summary>What is wrong with the configuration, whatever the name.</summary>
    public Finding[] ConfigurationFindings { get; init; } = [];

    /// <summary>Whether the look-up was made for another root or process.</summary>
    public bool IsForeign { get; init; }

    public Surroundings Surroundings { get; init; } = new();

    public ProbeResult[] Probes { get; init; } = [];

    /// <summary>What DNS says, if a source before it ended the look-up and a probe went on.</summary>
    public Answer? HiddenAnswer { get; init; }

    public string Name => Request.Name;

    public string BareName => NameSyntax.WithoutFinalDot(Name);

    public bool IsReverse => Request.Kind == RequestKind.Name;

    public bool IsForRecords => Request.Kind == RequestKind.Records;

    public bool IsForAddresses => Request.Kind == RequestKind.Addresses;

    public bool IsForAddressRecords => IsForRecords && Request.Type is DnsRecordType.A or DnsRecordType.Aaaa;

    /// <summary>The answer's addresses, whether they were asked for as such or as records.</summary>
    public IEnumerable<IPAddress> FoundAddresses => Resolution.Addresses.Concat(Resolution.Records.Addresses());

    public bool IsFound => Resolution.HasAnswer;

    /// <summary>Whether the sources said no, rather than failed to say.</summary>
    public bool IsDenied => Resolution.Status is ResolutionStatus.NotFound or ResolutionStatus.NoData;

    public CandidateStep[] Candidates => field ??= [.. Steps.OfType<CandidateStep>()];

    public SourceStep[] Sources => field ??= [.. Steps.OfType<SourceStep>()];

    /// <summary>The queries for the candidates that were judged. A parallel search sends more.</summary>
    public QueryStep[] Queries =>
        field ??= [.. Steps.OfType<QueryStep>().Where(query => Array.Exists(Candidates, step => step.Name == query.Name))];

    /// <summary>How each question to each server ended, after all its turns.</summary>
    public QueryStep[] Endings =>
        field ??= [.. Queries.GroupBy(query => (query.Name, query.Server, query.Type)).Select(turns => turns.Ending()!)];

    public CandidateStep? Winner =>
        Resolution.Source is SourceRule.Dns or SourceRule.Resolved && IsFound
            ? Array.FindLast(Candidates, step => step.Outcome.IsDefinite())
            : null;

    /// <summary>The line of the hosts file that gave the answer, whether through files or through systemd-resolved.</summary>
    public Origin? HostsEntry =>
        Resolution.Source switch
        {
            _ when !IsFound => null,
            SourceRule.Files => Sources.LastOrDefault()?.Entry,
            SourceRule.Resolved when Snapshot.Hosts?.Find(BareName) is [var line, ..] => Snapshot.Hosts.OriginOf(line),
            _ => null,
        };

    /// <summary>The source whose failure ended the look-up by an action of nsswitch.conf, with dns still to come.</summary>
    public SourceStep? StopBeforeDns => StopBefore(SourceRule.Dns) is { Status: not SourceStatus.Success } stop ? stop : null;

    public bool IsEndedByMulticast => IsForAddresses && StopBeforeDns is { } stop && SourceRule.IsMulticast(stop.Source);

    /// <summary>Whether the hosts file or the options give the name an address, whatever came of that.</summary>
    public bool IsListed => Snapshot.Hosts?.Find(BareName) is [_, ..] || Snapshot.EntriesFor(BareName) is [_, ..];

    public bool HasAsked(string source) => Array.Exists(Sources, step => step.Source == source);

    /// <summary>The source that ended the look-up by an action of nsswitch.conf, with the given one still to come.</summary>
    public SourceStep? StopBefore(string source)
    {
        if (Sources is not [.., var last] || HasAsked(source) || !Snapshot.Sources.Has(source))
        {
            return null;
        }

        var rule = Array.Find(Snapshot.Sources.Rules, rule => rule.Name == last.Source);
        return rule?.After(last.Status) == SourceAction.Return ? last : null;
    }

    /// <summary>How the probes of some purposes ended.</summary>
    public IEnumerable<QueryStep> Probed(params Purpose[] purposes) =>
        Probes.Where(result => purposes.Contains(result.Probe.Purpose)).Select(result => result.Steps[^1]);

    /// <summary>What an upstream gave the probes for a full name, one step for each type.</summary>
    public QueryStep[] AskedAt(Upstream upstream, string name) =>
        [
            .. Probes
                .Where(result => result.Probe.Server.Setting == upstream.Server)
                .Select(result => result.Steps[^1])
                .Where(step => step.Name == name),
        ];

    /// <summary>The addresses of the family asked for that the probes behind a stub were given.</summary>
    public IPAddress[] AddressesBehindStub =>
        [.. Probed(Purpose.Upstream).SelectMany(probe => probe.Addresses).Where(address => address.Fits(Request.Family))];

    /// <summary>What the upstreams that get a stub's question gave the probes for it.</summary>
    public IEnumerable<(Upstream Upstream, QueryStep Probe)> Behind(QueryStep query) =>
        from upstream in ServerOf(query).Stub?.Route(query.Name) ?? []
        from probe in AskedAt(upstream, query.Name).Where(query.AsksAs).Take(1)
        select (upstream, probe);

    /// <summary>Whether any turn of a question took as long as a stub does to give up on one upstream.</summary>
    public bool WasSlow(QueryStep ending) =>
        Array.Exists(Queries, turn =>
            turn.AsksAs(ending) && turn.Server.Equals(ending.Server) && turn.Elapsed >= TimeSpan.FromSeconds(2)
        );

    public ListedServer ServerOf(QueryStep query) => Servers.First(server => server.WasAsked(query));

    /// <summary>The servers that a full name may go to.</summary>
    public ListedServer[] ServersFor(string name) =>
        Array.FindAll(Servers, server => server.Domain == Snapshot.GroupFor(name).Domain);

    public Origin PlaceOf(IPEndPoint? server) =>
        Array.Find(Servers, listed => listed.EndPoint.Equals(server))?.Origin ?? Origin.Default;
}

/// <summary>A configured server.</summary>
/// <param name="Domain">That of its group.</param>
/// <param name="Endpoint">Its identity.</param>
/// <param name="Setting">How and where it is listed.</param>
internal sealed record ListedServer(string Domain, ServerEndpoint Endpoint, ServerAddress Setting)
{
    /// <summary>Null unless it is known to pass names on.</summary>
    public Stub? Stub { get; init; }

    public Origin Origin => Setting.Origin;

    public IPEndPoint EndPoint => Endpoint.Address;

    public bool WasAsked(QueryStep query) => query.Domain == Domain && query.Server.Equals(EndPoint);
}
