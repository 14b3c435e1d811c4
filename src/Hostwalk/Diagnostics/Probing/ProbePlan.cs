using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>Decides which probes the evidence calls for. They are all known at once, so that they can run side by side.</summary>
internal sealed class ProbePlan(Evidence evidence, Func<ServerAddress, ServerEndpoint> endpointOf)
{
    // What RFC 9715 advises, where the profile has no size of its own.
    private const ushort UsualEdnsSize = 1232;

    private readonly ushort _ednsSize = evidence.Profile.ServerRules(evidence.Snapshot.Dns.DefaultGroup).EdnsSize;

    // The last candidates, since the walk ended there.
    private readonly QueryStep[] _endings =
    [
        .. evidence.Candidates.TakeLast(Limits.CandidatesProbed).SelectMany(step => EndingsOf(step, evidence)),
    ];

    /// <summary>Whether a source before dns ended the look-up in a way that makes the word of DNS worth hearing.</summary>
    public bool WantsHiddenAnswer
    {
        get
        {
            if (evidence.HasAsked(SourceRule.Dns) || NameSyntax.IsAtOrUnder(evidence.Name, "localhost"))
            {
                return false;
            }

            return MayHostsHideDns || evidence.StopBeforeDns is not null;
        }
    }

    // A name that the hosts file blocks is one that its owner does not want asked.
    private bool MayHostsHideDns =>
        evidence is { HostsEntry: not null, IsReverse: false }
        && evidence.Snapshot.Sources.Has(SourceRule.Dns)
        && !evidence.Resolution.Addresses.Any(Addresses.IsUnspecified)
        && !NameSyntax.IsAtOrUnder(evidence.Name, LocalhostCheck.Name);

    /// <param name="madeUpLabel">A label that no zone has.</param>
    public Probe[] Probes(string madeUpLabel) =>
        [
            .. evidence.Servers.SelectMany(ForSilence),
            .. ForReasons(),
            .. AtOtherServers(),
            .. InOtherFamily(),
            .. ForWildcard(madeUpLabel),
            .. evidence.Servers.SelectMany(BehindStub),
        ];

    private static IEnumerable<QueryStep> EndingsOf(CandidateStep candidate, Evidence evidence) =>
        evidence.Endings.Where(ending => ending.Name == candidate.Name);

    private Probe Like(QueryStep query, Purpose purpose) =>
        new(purpose, evidence.ServerOf(query), query.ToQuestion(_ednsSize), evidence.Snapshot.GroupFor(query.Name).Protocol);

    // Each differs from the query that went unanswered in one thing.
    private IEnumerable<Probe> ForSilence(ListedServer server)
    {
        var record = new ServerRecord(evidence, server);
        if (record.Unanswered is not { } query || record.TruncatedAndLost is not null || query.HasTlsFailed)
        {
            yield break;
        }

        var isAboutName = record.IsSilentAbout(query.Name);
        var again = Like(query, Purpose.Again) with { Protocol = query.IsOverUdp() ? DnsProtocol.Udp : DnsProtocol.Tcp };
        yield return again with
        {
            HearsAll = query.Outcome == QueryOutcome.Timeout,
        };
        if (isAboutName && !record.IsEncrypted)
        {
            yield return again with
            {
                Purpose = query.IsOverUdp() ? Purpose.OverTcp : Purpose.OverUdp,
                Protocol = query.IsOverUdp() ? DnsProtocol.Tcp : DnsProtocol.Udp,
            };
        }

        if (query.Outcome == QueryOutcome.Unreachable)
        {
            yield break;
        }

        if (query.UsedEdns && !record.IsEncrypted)
        {
            yield return again with
            {
                Purpose = Purpose.WithoutEdns,
                Question = again.Question with { EdnsSize = 0 },
            };
        }

        if (!record.HasReplied)
        {
            yield return again with
            {
                Purpose = Purpose.Alive,
                Question = again.Question with { Name = ".", Type = DnsRecordType.A },
            };
        }
    }

    // A stub that is not there has passed nothing on. One that is may repeat the hosts file, so only its upstreams can contradict
    // that.
    private IEnumerable<Probe> BehindStub(ListedServer server)
    {
        if (server.Stub is not { } stub)
        {
            return [];
        }

        var failed =
            from ending in _endings.Where(server.WasAsked)
            where ending.Outcome is not (QueryOutcome.Unreachable or QueryOutcome.NoSocket)
            let isBlocked = ending.AllAddresses().Any(Addresses.IsUnspecified)
            where ending.IsLetDown() || !evidence.IsFound || evidence.WasSlow(ending) || isBlocked
            from upstream in stub.MayAsk(ending.Name)
            select (upstream, Question: AsForwarded(ending, stub));
        var listed =
            from upstream in ForUnaskedName(stub)
            from type in (DnsRecordType[])[DnsRecordType.A, DnsRecordType.Aaaa]
            select (upstream, Question: new Question(evidence.BareName, type));
        return from each in failed.Concat(listed)
               let behind = new ListedServer(server.Domain, endpointOf(each.upstream.Server), each.upstream.Server)
               select new Probe(Purpose.Upstream, behind, each.Question, DnsProtocol.Udp);
    }

    // systemd-resolved asks with EDNS whether or not its client did, and keeps an extended error to itself.
    private Question AsForwarded(QueryStep query, Stub stub)
    {
        var question = query.ToQuestion(_ednsSize);
        return stub.Kind == StubKind.Resolved ? question with { EdnsSize = UsualEdnsSize } : question;
    }

    // A name that multicast DNS has ended may be withheld by the stub as well.
    private IEnumerable<Upstream> ForUnaskedName(Stub stub)
    {
        var name = evidence.BareName;
        if (MayHostsHideDns)
        {
            return stub.Route(name).Intersect(stub.MayAsk(name)).Take(1);
        }

        return evidence.IsEndedByMulticast && stub.WhyWithheld(name) is not null ? stub.MayAsk(name) : [];
    }

    private IEnumerable<Probe> ForReasons() =>
        from ending in _endings.Where(NeedsReason).DistinctBy(ending => (ending.Name, ending.Server))
        let probe = Like(ending, Purpose.Reason)
        select probe with
        {
            Question = probe.Question with { EdnsSize = UsualEdnsSize },
        };

    // A search list brings denials on the way to every answer, so those need none.
    private bool NeedsReason(QueryStep ending)
    {
        if (ending.UsedEdns)
        {
            return false;
        }

        return ending.Outcome is QueryOutcome.ServerFailure or QueryOutcome.Refused
            || ending.AllAddresses().Any(Addresses.IsUnspecified)
            || (ending.IsDenial() && !evidence.IsFound);
    }

    private IEnumerable<Probe> AtOtherServers() =>
        from server in evidence.Servers
        let record = new ServerRecord(evidence, server)
        where record.HasReplied || record.Endings is []
        from question in _endings.Where(ending => ending.IsUsable()).DistinctBy(ending => (ending.Name, ending.Type))
        where !Array.Exists(record.Endings, question.AsksAs)
        where question.Domain == server.Domain && !server.WasAsked(question)
        select Like(question, Purpose.OtherServer) with
        {
            Server = server,
        };

    private IEnumerable<Probe> InOtherFamily()
    {
        if (evidence.IsFound || !IsOneFamilyAsked)
        {
            return [];
        }

        return from questions in _endings.GroupBy(ending => ending.Name)
               where questions.All(ending => ending.Type == questions.First().Type)
               let ending = questions.Ending()!
               where ending.Outcome != QueryOutcome.Unreachable
               let probe = Like(ending, Purpose.OtherFamily)
               let type = probe.Question.Type == DnsRecordType.A ? DnsRecordType.Aaaa : DnsRecordType.A
               select probe with
               {
                   Question = probe.Question with { Type = type, IsForRecords = false },
               };
    }

    private bool IsOneFamilyAsked =>
        evidence.IsForAddresses
            ? evidence.Request.Family != AddressFamily.Unspecified || evidence.Snapshot.Dns.Has(ResolverFlags.NoAaaa)
            : evidence.IsForAddressRecords;

    private IEnumerable<Probe> ForWildcard(string label)
    {
        if (evidence.Winner is not { SearchDomain: { } domain } winner || !NameSyntax.Lengths.Allows($"{label}.{domain}"))
        {
            return [];
        }

        return from ending in EndingsOf(winner, evidence).Where(ending => ending.Contents() is not []).Take(1)
               where evidence.Snapshot.GroupFor($"{label}.{domain}").Domain == ending.Domain
               let probe = Like(ending, Purpose.Wildcard)
               select probe with
               {
                   Question = probe.Question with { Name = $"{label}.{domain}" },
               };
    }
}
