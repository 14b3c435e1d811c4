using Hostwalk.Configuration;
using Hostwalk.Dns;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Profiles;
using Hostwalk.Search;
using Hostwalk.Transport;

namespace Hostwalk.Sources;

/// <summary>
/// The name servers. It walks the candidates until one has addresses, and leaves every decision to the profile.
/// </summary>
internal sealed class DnsSource(Snapshot snapshot, Profile profile, Workshop workshop) : ISource
{
    private const string Name = SourceRule.Dns;

    // Made on first use, so that a look-up that the hosts file answers touches no network code.
    private DnsClient Client =>
        field ??= new(workshop.Driver, workshop.Machine.Network, snapshot.Dns, profile.ServerRules(snapshot.Dns));

    public async Job<Answer> LookUpAsync(Request request, LookupContext context)
    {
        if (Objection(request) is { } objection)
        {
            return objection;
        }

        var trace = context.Trace;
        var walk = Walk.Start(RouteFor(request));
        trace?.Add(walk.Route.Aliases);
        using var ahead =
            workshop.Options.ParallelSearch && walk.Route.Suffixes.Length > 0 ? AskAhead(walk, request, context) : null;
        Failures? failures = null;
        Grounds grounds = default;
        while (walk.Current is { } guess)
        {
            var start = trace is null ? default : workshop.Clock.Now;
            var asking = ahead?.Take(guess.Name) ?? Client.AskAsync(guess.Name, TypesFor(request), failures is null, context);
            var replies = AsAsked(await asking, request);
            context.Cancellation.ThrowIfCancellationRequested();

            var reply = profile.Judge(replies, guess);
            var step = trace is null ? null : ToStep(guess, reply, start);
            trace?.Add(step!);
            grounds = grounds.And(Grounds.Of(replies, reply.Outcome == QueryOutcome.Answered));
            if (reply.Outcome == QueryOutcome.Answered)
            {
                trace?.Add(new StopStep($"{step!.Name} has an answer", null));
                return Harvest(guess, replies, request, grounds);
            }

            failures = new(new(guess, reply.Outcome, reply.Server, reply.IsAccepted), failures);
            var move = profile.After(failures.Last);
            trace?.Add(CutShort(walk, move, step!));
            walk = walk.After(move);
        }

        trace?.Add(new StopStep("no candidate is left", null));
        return Conclude(failures, walk.Route, request, grounds);
    }

    /// <summary>Asks for one full name, in the types of record that the request needs.</summary>
    public Job<Replies> AskAsync(string name, Request request, LookupContext context) =>
        Client.AskAsync(name, TypesFor(request), mayProbe: true, context);

    private static LookupStep[] CutShort(Walk walk, Move move, CandidateStep step)
    {
        if (walk.After(Move.Next).Current == walk.After(move).Current)
        {
            return [];
        }

        var effect = move == Move.Stop ? "ends the search" : "drops the other suffixes";
        return [new StopStep($"\"{step.Description}\" {effect}", step)];
    }

    private static string[] NamesBefore(string[] chain, Guess guess) =>
        Array.FindAll([NameSyntax.WithoutFinalDot(guess.Name), .. chain[..^1]], NameSyntax.IsSafe);

    private static string Describe(Miss miss, Request request)
    {
        var subject = miss.Guess.Name == request.Name ? "" : $" for {NameSyntax.WithoutFinalDot(miss.Guess.Name)}";
        return $"{miss.Outcome.InWords()}{subject}{(miss.Server is null ? "" : $" (server {miss.Server.InWords()})")}";
    }

    private Answer? Objection(Request request)
    {
        if (request.Address is { } address)
        {
            var reason = $"{profile.Dialect.Reader} asks no name server for an address with a zone";
            return profile.Reverse.QuestionFor(address) is null ? Answer.From(Name, Verdict.FinalError, reason) : null;
        }

        if (profile.Objection(request.Name, request.Family) is not { } objection)
        {
            return null;
        }

        return Answer.Missing(Name, $"not a host name: {objection}", ResolutionStatus.InvalidName) with
        {
            IsFinal = profile.KeepsDnsError,
        };
    }

    private Route RouteFor(Request request) =>
        request.Address is { } address
            ? Route.Only(profile.Reverse.QuestionFor(address)!, RouteReason.FinalDot)
            : profile.RouteFor(request.Name, snapshot);

    // With no-aaaa, A stands in for AAAA, to learn whether the name exists.
    private Wanted TypesFor(Request request)
    {
        if (request.Kind == RequestKind.Name)
        {
            return new(RecordType.Ptr);
        }

        var six = snapshot.Dns.Has(ResolverFlags.NoAaaa) ? (RecordType?)null : RecordType.Aaaa;
        return request.Family switch
        {
            AddressFamily.InterNetwork => new(RecordType.A),
            AddressFamily.InterNetworkV6 => new(six ?? RecordType.A),
            _ => new(RecordType.A, six, IsEitherFamily: true),
        };
    }

    private Replies AsAsked(in Replies replies, Request request)
    {
        var isStandIn = request.Family == AddressFamily.InterNetworkV6 && snapshot.Dns.Has(ResolverFlags.NoAaaa);
        return isStandIn && replies.First.Outcome is QueryOutcome.Answered or QueryOutcome.DeadEnd
            ? new(replies.First with { Outcome = QueryOutcome.NoData, Addresses = [] })
            : replies;
    }

    private Lookahead AskAhead(Walk walk, Request request, LookupContext context) =>
        new(walk.Remaining(_ => Move.Next).Select(guess => guess.Name), (name, each) => AskAsync(name, request, each), context);

    private Answer Harvest(Guess guess, in Replies replies, Request request, Grounds grounds)
    {
        if (request.Address is { } address)
        {
            return Answer.Found(Name, [address], replies.First.Name, grounds);
        }

        var second = TypesFor(request).Second is null ? new(QueryOutcome.NoData) : replies.Second;
        var (addresses, canonicalName) = profile.Harvest(guess, replies.First, second, request.Family);
        if (addresses.Length > 0)
        {
            var sortList = request.Family == AddressFamily.InterNetwork ? snapshot.Dns.SortList : SortList.Empty;
            return new(Name, SourceStatus.Success, ResolutionStatus.Found, grounds)
            {
                Addresses = sortList.Entries is [] ? addresses : sortList.Arrange(addresses),
                IsInChosenOrder = sortList.Entries is not [],
                CanonicalName = canonicalName,
                Aliases = replies.First.Names is [_, ..] chain ? NamesBefore(chain, guess) : [],
            };
        }

        return Answer.Missing(Name, $"{profile.Dialect.Reader} discards the addresses of {guess.Name}", grounds: grounds) with
        {
            IsFinal = profile.KeepsDnsError,
        };
    }

    private Answer Conclude(Failures? failures, Route route, Request request, Grounds grounds)
    {
        if (failures is null)
        {
            var unasked = $"{profile.Dialect.Reader} asks no name server for this name";
            return Answer.Missing(Name, unasked, profile.WithoutCandidates(request.Family));
        }

        if (request.Kind == RequestKind.Name)
        {
            return Answer.From(Name, profile.Reverse.Conclude(failures.Last), Describe(failures.Last, request), grounds);
        }

        var (result, status, cause) = profile.Conclude(failures, route, request.Family);
        var reason = Describe(cause, request);

        // Where the profile reports "no such name" after a failure, the failure is what the user needs to hear of.
        var isDenial = result is not (ResolutionStatus.TryAgain or ResolutionStatus.Failed);
        if (isDenial && failures.Find(miss => miss.Outcome.IsFailure()) is { } outage && outage != cause)
        {
            reason = $"{reason}, after {Describe(outage, request)}";
        }

        return new(Name, status, result, grounds) { Reason = reason };
    }

    private CandidateStep ToStep(Guess guess, in Reply reply, TimeSpan start) =>
        new(NameSyntax.WithoutFinalDot(guess.Name), reply.Outcome, reply.Server)
        {
            SearchDomain = guess.Suffix is null or "" ? null : NameSyntax.WithoutFinalDot(guess.Suffix),
            Elapsed = workshop.Clock.Now - start,
        };
}
