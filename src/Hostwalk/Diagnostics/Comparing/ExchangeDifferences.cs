using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>Why two profiles that both asked for a candidate did not get the same for it.</summary>
internal sealed class ExchangeDifferences(Side glibc, Side other, string name)
{
    private readonly QueryStep[] _ours = glibc.Queries(name);
    private readonly QueryStep[] _theirs = other.Queries(name);
    private readonly ReadingDifferences _readings = new(glibc, other);

    public IEnumerable<string> Causes()
    {
        var ourVerdict = glibc.Candidate(name)!.Outcome;
        var theirVerdict = other.Candidate(name)!.Outcome;
        if (ourVerdict == theirVerdict && ourVerdict != QueryOutcome.Answered)
        {
            return [];
        }

        if (_ours is [] || _theirs is [])
        {
            return _ours is [] ? _readings.InNumber("attempts", conf => conf.Attempts) : other.Rule(Topic.Patience);
        }

        // A question that one of them never put, or whose ending differs, matters most if it brought addresses.
        var types = _ours.Concat(_theirs).Select(query => query.Type).Distinct();
        var parted = types.Select(type => (Ours: Ending(_ours, type), Theirs: Ending(_theirs, type))).Where(Differ).ToArray();
        var weighty = Array.FindAll(parted, pair => pair.Ours?.Addresses.Count > 0 || pair.Theirs?.Addresses.Count > 0);
        if (parted is [])
        {
            return InJudging(ourVerdict == theirVerdict);
        }

        return (weighty is [] ? parted : weighty).SelectMany(pair => InQuestion(pair.Ours, pair.Theirs));
    }

    private static QueryStep? Ending(QueryStep[] queries, string type, IPEndPoint? server = null) =>
        queries.Where(query => query.Type == type && server?.Equals(query.Server) != false).Ending();

    private static bool Differ((QueryStep? Ours, QueryStep? Theirs) pair) =>
        pair is not ({ } ours, { } theirs) || !IsLike(ours, theirs.Outcome, theirs.Addresses);

    private static bool IsLike(QueryStep query, QueryOutcome outcome, IEnumerable<IPAddress> addresses) =>
        query.Outcome == outcome && query.Addresses.ToHashSet().SetEquals(addresses);

    private static bool Lists(Side side, IPEndPoint server) =>
        Array.Exists(side.Conf.Servers, listed => listed.Address.Address.ToBits() == server.Address.ToBits());

    /// <summary>Whether a side would read the reply that another got as that one did.</summary>
    private static bool ReadsAlike(Side reader, QueryStep query)
    {
        var isEither = reader.Request.Family == AddressFamily.Unspecified;
        var question = query.ToQuestion(ushort.MaxValue) with { IsForEitherFamily = isEither };
        return reader.Profile.ServerRules(reader.Conf.DefaultGroup).Replies.Read(query.Message, question, query.IsOverUdp())
                is { } reply
            && IsLike(query, reply.Outcome, reply.Addresses);
    }

    // They heard the same.
    private string[] InJudging(bool isAnsweredInBoth)
    {
        if (!isAnsweredInBoth)
        {
            return other.Rule(_theirs.DistinctBy(query => query.Type).Count() > 1 ? Topic.Pair : Topic.Reporting);
        }

        if (_theirs.Any(query => query.Addresses.Any(address => address.IsIPv4MappedToIPv6)))
        {
            return other.Rule(Topic.MappedAddresses);
        }

        var isDiscarded = glibc.Source(SourceRule.Dns)!.Addresses is [];
        return isDiscarded
            ? [$"{other.Reader} takes the addresses of a candidate that is no host name, and glibc discards them"]
            : other.Rule(Topic.AddressLimit);
    }

    private string[] InQuestion(QueryStep? ours, QueryStep? theirs)
    {
        if (ours is null || theirs is null)
        {
            return _readings.InFlag(ResolverFlags.NoAaaa) is [_] option ? option : other.Rule(Topic.Pair);
        }

        if (!Lists(other, ours.Server) || !Lists(glibc, theirs.Server))
        {
            return _readings.InServers();
        }

        if (_ours[0].Transport != _theirs[0].Transport)
        {
            return _readings.InFlag(ResolverFlags.UseTcp);
        }

        // What each heard from the server that the other went by.
        foreach (var server in new[] { ours, theirs }.Where(query => query.Outcome.IsReply()).Select(query => query.Server))
        {
            var pair = (Ours: Ending(_ours, ours.Type, server), Theirs: Ending(_theirs, ours.Type, server));
            if (pair is ({ } ourTurn, { } theirTurn) && Differ(pair))
            {
                return AtOneServer(ourTurn, theirTurn);
            }
        }

        return ours.Outcome.IsDefinite() || theirs.Outcome.IsDefinite() ? BetweenServers(ours, theirs) : [];
    }

    private string[] BetweenServers(QueryStep ours, QueryStep theirs)
    {
        if (ours.Outcome.IsDefinite() && theirs.Outcome.IsDefinite() && other.Rule(Topic.Race) is [_] race)
        {
            return race;
        }

        if (_ours[0].Server.Equals(_theirs[0].Server) || other.Rule(Topic.Race) is [_])
        {
            return other.Rule(Topic.Failover);
        }

        return glibc.Conf.Has(ResolverFlags.Rotate)
            ? [$"with the option rotate, {other.Profile.Name} happened to start at another server than glibc"]
            : _readings.InServers();
    }

    private string[] AtOneServer(QueryStep ours, QueryStep theirs)
    {
        var isMisread =
            (ours.Outcome.IsReply() && !ReadsAlike(other, ours)) || (theirs.Outcome.IsReply() && !ReadsAlike(glibc, theirs));
        if (isMisread)
        {
            return other.Rule(Topic.Records);
        }

        if (ours.Server.Address.IsUnspecified() && !theirs.Outcome.IsReply())
        {
            return other.Rule(Topic.UnspecifiedServer);
        }

        var (failed, served) = ours.Outcome.IsFailure() ? (ours, theirs) : (theirs, ours);
        if (failed.Outcome == QueryOutcome.Timeout && served.Elapsed > failed.Elapsed)
        {
            return glibc.Conf.Timeout.Value == other.Conf.Timeout.Value
                ? other.Rule(Topic.Patience)
                : _readings.InNumber("timeout", conf => conf.Timeout);
        }

        if (ours.Transport != theirs.Transport)
        {
            return other.Rule(ours.UsedEdns == theirs.UsedEdns ? Topic.Truncation : Topic.Edns);
        }

        return failed.Outcome.IsFailure() && failed.UsedEdns && !served.UsedEdns
            ? other.Rule(Topic.Edns)
            : [$"{ours.Server.InWords()} treated the query of {other.Profile.Name} for {name} otherwise than that of glibc"];
    }
}
