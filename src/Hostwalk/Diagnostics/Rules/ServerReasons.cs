using Hostwalk.Diagnostics.Probing;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>The reasons that a server itself gives (RFC 8914).</summary>
internal static class ServerReasons
{
    public static Finding[] Of(ServerRecord server)
    {
        // The reason in a probe's reply is the look-up's only if the two ended alike.
        var probes = server
            .Probed(Purpose.Reason)
            .Where(probe => Array.Exists(server.Endings, own => (own.Name, own.Outcome) == (probe.Name, probe.Outcome)));
        var given =
            from query in server.Endings.Concat(probes).Reverse()
            from reason in query.Reasons()
            select (Reason: reason, Finding: ToFinding(server.Name, server.Place, query, reason, server.Evidence));
        var behindStub =
            from own in server.Endings
            from each in server.Evidence.Behind(own)
            where each.Probe.Outcome == own.Outcome
            from reason in each.Probe.Reasons()
            let giver = $"{each.Upstream}, behind {server.Name},"
            select (Reason: reason, Finding: ToFinding(giver, each.Upstream.Server.Origin, each.Probe, reason, server.Evidence));
        return
        [
            .. behindStub
                .Concat(given)
                .OrderByDescending(each => each.Finding.Severity)
                .DistinctBy(each => each.Reason)
                .Select(each => each.Finding),
        ];
    }

    private static Finding ToFinding(string giver, Origin place, QueryStep query, ExtendedError reason, Evidence evidence)
    {
        var (effect, fix) = reason switch
        {
            { IsAboutDnssec: true } => (
                "The server could not validate the answer by DNSSEC.",
                "Have the zone's keys and signatures mended, and check the server's clock and trust anchors."
            ),
            { IsPolicy: true } => (
                "The server withholds or alters the answer on purpose, by a block list or a filter.",
                "Have the name allowed there, or list a server that does not filter it."
            ),
            { IsAboutClient: true } => (
                "The server will not resolve this for this host.",
                "Add this host to its access list, or list another server."
            ),
            { IsAboutUpstream: true } => (
                "The server has no fresh answer from those that it asks.",
                "Check its upstreams, and the servers of the name's zone."
            ),
            _ => ("That is the server's own account of its reply.", "See the server's log for more."),
        };
        var finding = Finding.Warning(
            FindingCodes.ExtendedError,
            place,
            $"{giver} gives a reason with \"{query.Description}\" for {query.Name}: {reason}.",
            effect,
            fix
        );
        return finding.AsNoteIf(reason.IsRoutine || !Matters(query, reason, evidence));
    }

    private static bool Matters(QueryStep query, ExtendedError reason, Evidence evidence)
    {
        var isForAnswer = evidence.Winner is null || evidence.Winner.Name == query.Name;
        if (query.IsLetDown())
        {
            return isForAnswer || reason.IsAboutDnssec;
        }

        if (query.Outcome == QueryOutcome.Answered)
        {
            return reason.IsPolicy || query.AllAddresses().Any(Addresses.IsUnspecified);
        }

        // A filter of one family takes nothing from a name that does not exist.
        var isAbsentAnyway =
            query.Outcome == QueryOutcome.NoData
            && Array.Exists(evidence.Endings, other => other.Name == query.Name && other.Outcome == QueryOutcome.NoSuchName);
        return !evidence.IsFound && !isAbsentAnyway && !reason.MeansUnsigned;
    }
}
