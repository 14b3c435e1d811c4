using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>What is wrong with each server, as closely as the evidence can say.</summary>
internal static class ServerFaults
{
    public static IEnumerable<Finding?> Of(Evidence evidence) =>
        evidence.Servers.SelectMany(server => Of(new ServerRecord(evidence, server)));

    private static Finding?[] Of(ServerRecord server)
    {
        if (Array.Exists(server.Evidence.ConfigurationFindings, flaw => FileFaults.Misleads(flaw, server)))
        {
            return [];
        }

        var failed = CostlyFailure(server);
        if ((NetworkFaults.NoRouteTo(server) ?? NoServer(server, failed)) is { } missing)
        {
            return [missing];
        }

        var reasons = ServerReasons.Of(server);
        var cause = PathFaults.Of(server) ?? OneFamilyFailing(server) ?? Loss(server, failed) ?? StubFaults.Of(server, failed);
        var isExplained = cause is not null || reasons.Any(reason => reason.Severity != FindingSeverity.Note);
        var vague = Failing(server, failed) ?? FailingStandby(server) ?? BareDenial(server) ?? Repeated(server);
        return [PathFaults.EdnsRejected(server), .. reasons, cause, isExplained ? null : vague];
    }

    private static QueryStep? CostlyFailure(ServerRecord server) =>
        Array.TrueForAll(server.Endings, ending => ending.IsLetDown())
            ? server.Endings.LastOrDefault()
            : Array.FindLast(server.Endings, ending => Costs(ending, server.Evidence));

    private static Finding? NoServer(ServerRecord server, QueryStep? failed) =>
        failed is { Outcome: QueryOutcome.Unreachable }
        && server.Place.Kind == OriginKind.Default
        && server.Evidence.Servers[0].EndPoint.Equals(server.EndPoint)
            ? Finding.Warning(
                FindingCodes.NoServer,
                server.Evidence.Snapshot.DnsOrigin,
                $"{server.Evidence.Snapshot.DnsOrigin} is missing or lists no name server, so {server.Name} was asked, "
                    + "where none runs.",
                "No name can be found in DNS.",
                "Add a nameserver line, or start whatever should write the file."
            )
            : null;

    // The same question was answered after some tries and not others, so neither its kind nor its way is at fault.
    private static Finding? Loss(ServerRecord server, QueryStep? failed) =>
        failed is not null && server.Probed(Purpose.Again).FirstOrDefault(probe => probe.WasRepeatAnswered) is { } probe
            ? Finding.Warning(
                FindingCodes.ServerFailing,
                server.Place,
                $"Queries to {server.Name} are lost at random: one for {probe.Name} got no reply, "
                    + $"and a probe needed {probe.Resends + 1} tries.",
                EffectOfFailure(failed, server.Evidence),
                "Look for packet loss on the way, for overload, or for a dead replica behind that address."
            )
            : null;

    private static Finding? OneFamilyFailing(ServerRecord server)
    {
        QueryStep[] endings = [.. server.Endings, .. server.Probed(Purpose.OtherFamily)];
        var pairs =
            from good in endings
            from bad in endings
            where good.Name == bad.Name && good.IsUsable() && !(bad.IsProbe && bad.IsLetDown())
            where bad.IsLetDown() || (bad.Outcome == QueryOutcome.NoSuchName && good.Outcome == QueryOutcome.Answered)
            where !server.Probed(Purpose.Again).Any(again => bad.IsSilence() && again.Outcome.IsReply())
            select (good, bad);
        if (pairs.LastOrDefault() is not ({ } answered, { } failed))
        {
            return null;
        }

        var blamed = StubFaults.FailingUpstreams(server, failed) is [var upstream, ..]
            ? $"{upstream}, behind {server.Name},"
            : server.Name;
        var advice = failed.Outcome switch
        {
            QueryOutcome.Timeout => "If only the second query of a pair is lost, \"options single-request-reopen\" avoids it.",
            QueryOutcome.NoSuchName => "A name without records of a type must get an empty answer (RFC 4074).",
            _ => "Until then, have programs ask for one family.",
        };
        return Finding.Warning(
            FindingCodes.OneFamilyFailing,
            server.Place,
            $"{blamed} answers {answered.Type} for {answered.Name}, but {failed.Type} ends as \"{failed.Description}\".",
            EffectOfOneFamily(answered, failed, server.Evidence),
            $"Mend the server, or the device on the way. {advice}"
        );
    }

    private static string EffectOfOneFamily(QueryStep answered, QueryStep failed, Evidence evidence)
    {
        if (failed.IsLetDown() && evidence.Endings.Any(other => other.AsksAs(failed) && other.IsUsable()))
        {
            return $"Another server had to give the {failed.Type} reply.";
        }

        // musl asks all servers at once, so another may save it.
        var musl = evidence.ServersFor(failed.Name) is [_] ? ", and under musl it fails" : "";
        if (failed.Outcome == QueryOutcome.Timeout)
        {
            return $"A look-up that asks this server for it waits out the timeout{musl}.";
        }

        return answered.Outcome == QueryOutcome.Answered
            ? $"Under glibc and Go a look-up for both makes do with the other family{musl}."
            : $"The {answered.Type} reply has no address, so this server gives none for that name.";
    }

    private static Finding? Failing(ServerRecord server, QueryStep? query)
    {
        var evidence = server.Evidence;
        var isTotal = Array.TrueForAll(server.Endings, ending => ending.IsLetDown());
        if (query is null)
        {
            return null;
        }

        var isAlive = !isTotal || server.RepliedTo(Purpose.Alive);
        var subject = isAlive ? $" for {query.Name}" : "";
        var outcome = query.IsReferral() ? "it refers to other servers" : query.Description;
        return Finding.Warning(
            FindingCodes.ServerFailing,
            server.Place,
            $"The name server {server.Name} gave no usable reply{subject}: {outcome}.",
            EffectOfFailure(query, evidence),
            Advice(server, query, isAlive)
        );
    }

    // A quick error on the way to an answer costs nothing, and one that cut the search short has its own finding.
    private static bool Costs(QueryStep ending, Evidence evidence) =>
        ending.IsLetDown()
        && (!evidence.IsFound || ending.Outcome == QueryOutcome.Timeout)
        && SearchFaults.EarlyEnd(evidence)?.Name != ending.Name;

    private static string EffectOfFailure(QueryStep query, Evidence evidence)
    {
        if (query.IsReferral())
        {
            return "Resolvers follow no referral, and take it for a name without addresses.";
        }

        return Array.Exists(evidence.Endings, other => other.Name == query.Name && other.IsUsable())
            ? "Another server had to be asked."
            : "DNS could not say whether the name exists.";
    }

    private static string Advice(ServerRecord server, QueryStep query, bool isAlive)
    {
        if (query.IsReferral() || query.Outcome == QueryOutcome.NoRecursion)
        {
            return "List a recursive server, or let this one recurse for this host.";
        }

        if (server.RepliedTo(Purpose.Again))
        {
            return "It replied to a probe afterwards, so look for loss, overload or a slow upstream.";
        }

        return query.Outcome switch
        {
            QueryOutcome.Refused => "Check its access list, and that it has a zone or an upstream for this name.",
            QueryOutcome.ServerFailure => "It runs, so look in its log for a failing upstream, zone or DNSSEC check.",
            QueryOutcome.FormatError or QueryOutcome.Malformed =>
                "Mend the server or the proxy before it, or list another server.",
            _ when isAlive => "It replies for other names, so check its upstream, and the servers of that name's zone.",
            QueryOutcome.Timeout => $"{AdviceOnSilence(server, query)} A forwarder is also silent when its upstream is.",
            _ => AdviceOnSilence(server, query),
        };
    }

    private static string AdviceOnSilence(ServerRecord server, QueryStep query)
    {
        if (server.Stub is { } stub)
        {
            return $"The address is that of {stub.Kind.Name}. {stub.Kind.WhenAbsent}";
        }

        return query.Outcome == QueryOutcome.Unreachable && IPAddress.IsLoopback(query.Server.Address)
            ? "The address is this host's own, and in a container the container's. Start a server there, or list another."
            : "Check that it runs, is reachable and serves this host, or list another server.";
    }

    // This look-up did not need the server, but one that starts there would.
    private static Finding? FailingStandby(ServerRecord server)
    {
        var probes = server.Probed(Purpose.OtherServer).ToArray();
        if (probes is [] || server.Endings.Length > 0 || !Array.TrueForAll(probes, probe => probe.IsLetDown()))
        {
            return null;
        }

        var rotates = server.Evidence.Snapshot.Dns.Has(ResolverFlags.Rotate);
        var finding = Finding.Warning(
            FindingCodes.ServerFailing,
            server.Place,
            $"The name server {server.Name} gave no usable reply to a probe: {probes[^1].Description}.",
            rotates
                ? "With the option rotate, some look-ups start there."
                : "It was not needed here, but failover to it would fail.",
            Advice(server, probes[^1], isAlive: false)
        );
        return finding.AsNoteIf(!rotates);
    }

    private static Finding? BareDenial(ServerRecord server)
    {
        var evidence = server.Evidence;
        var query = Array.Find(server.Endings, ending => ending.IsBareDenial() && !ending.IsForRecords);
        if (query is null || evidence.IsFound || evidence.Probed(Purpose.OtherFamily).Any(probe => probe.Addresses.Count > 0))
        {
            return null;
        }

        return Finding.Note(
            FindingCodes.BareDenial,
            server.Place,
            $"The empty {query.Type} reply of {server.Name} for {query.Name} has no SOA record, as one from the zone would.",
            "The server may have emptied it, as a filter against DNS rebinding does with private addresses.",
            "If the name should have such an address, exempt its domain from the filter."
        );
    }

    // Hostwalk repeats a query early, which would hide the very delay that other programs suffer.
    private static Finding? Repeated(ServerRecord server)
    {
        if (Array.Find(server.Endings, ending => ending.WasRepeatAnswered) is not { } query)
        {
            return null;
        }

        var evidence = server.Evidence;
        var isHalf = Array.Exists(server.Endings, other => other.Name == query.Name && other.Resends == 0);
        return Finding.Note(
            FindingCodes.QueryRepeated,
            server.Place,
            $"The first {query.Type} query for {query.Name} was slow or lost, and {server.Name} answered a repeat.",
            $"If it was lost, {evidence.Profile.Dialect.Reader} itself would have waited for seconds.",
            isHalf
                ? "If it hits one query of each pair, a firewall or NAT drops it, which \"options single-request-reopen\" avoids."
                : "If it happens often, look for loss on the way."
        );
    }
}
