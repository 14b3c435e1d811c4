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
            var step = trace is null ? null : ToStep(guess, reply, request, start);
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

    /// <summary>Why the profile would not ask for the name of a forward request; null if it would.</summary>
    public string? ObjectionTo(Request request) =>
        request.Kind == RequestKind.Records
            ? profile.ObjectionToRecords(request.Name)
            : profile.Objection(request.Name, request.Family);

    public Route RouteFor(Request request) =>
        request.Kind switch
        {
            RequestKind.Addresses => profile.RouteFor(request.Name, snapshot),
            RequestKind.Records => profile.RouteForRecords(request.Name, snapshot),
            _ => Route.Only(profile.Reverse.QuestionFor(request.Address!)!, RouteReason.FinalDot),
        };

    private static LookupStep[] CutShort(Walk walk, Move move, CandidateStep step)
    {
        if (walk.After(Move.Next).Current == walk.After(move).Current)
        {
            return [];
        }

        var effect = move == Move.Stop ? "ends the search" : "drops the other suffixes";
        return [new StopStep($"\"{step.Description}\" {effect}", step)];
    }

    private static string[] AliasesOf(in Reply reply, Guess guess) =>
        reply.Names is [_, ..] chain
            ? Array.FindAll([NameSyntax.WithoutFinalDot(guess.Name), .. chain[..^1]], NameSyntax.IsSafe)
            : [];

    private static IEnumerable<string> DeniedIn(Failures failures)
    {
        for (var each = failures; each is not null; each = each.Earlier)
        {
            if (each.Last.Outcome == QueryOutcome.NoSuchName)
            {
                yield return NameSyntax.WithoutFinalDot(each.Last.Guess.Name);
            }
        }
    }

    private static string Describe(Miss miss, Request request)
    {
        var subject = miss.Guess.Name == request.Name ? "" : $" for {NameSyntax.WithoutFinalDot(miss.Guess.Name)}";
        var outcome = miss.Outcome.InWords(request.Kind == RequestKind.Records);
        return $"{outcome}{subject}{(miss.Server is null ? "" : $" (server {miss.Server.InWords()})")}";
    }

    private Answer? Objection(Request request)
    {
        if (request.Address is { } address)
        {
            var reason = $"{profile.Dialect.Reader} asks no name server for an address with a zone";
            return profile.Reverse.QuestionFor(address) is null ? Answer.From(Name, Verdict.FinalError, reason) : null;
        }

        if (ObjectionTo(request) is not { } objection)
        {
            return null;
        }

        return Answer.Missing(Name, $"not a host name: {objection}", ResolutionStatus.InvalidName) with
        {
            IsFinal = profile.KeepsDnsError,
        };
    }

    // With no-aaaa, A stands in for AAAA, to learn whether the name exists.
    private Wanted TypesFor(Request request)
    {
        if (request.Kind == RequestKind.Name)
        {
            return new(DnsRecordType.Ptr);
        }

        if (request.Kind == RequestKind.Records)
        {
            return new(request.Type) { IsRecords = true };
        }

        var six = snapshot.Dns.Has(ResolverFlags.NoAaaa) ? (DnsRecordType?)null : DnsRecordType.Aaaa;
        return request.Family switch
        {
            AddressFamily.InterNetwork => new(DnsRecordType.A),
            AddressFamily.InterNetworkV6 => new(six ?? DnsRecordType.A),
            _ => new(DnsRecordType.A, six, IsEitherFamily: true),
        };
    }

    private Replies AsAsked(in Replies replies, Request request)
    {
        var isStandIn = request.Family == AddressFamily.InterNetworkV6 && snapshot.Dns.Has(ResolverFlags.NoAaaa);
        return isStandIn && replies.First.Outcome is QueryOutcome.Answered or QueryOutcome.DeadEnd
            ? new(replies.First with { Outcome = QueryOutcome.NoData, Addresses = [] }) { IsSecondHand = replies.IsSecondHand }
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

        if (replies.First.Records is { } records)
        {
            var holder = replies.First.Name ?? NameSyntax.WithoutFinalDot(guess.Name);
            return Answer.Found(Name, [], holder, grounds) with { Records = records, Aliases = AliasesOf(replies.First, guess) };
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
                Aliases = AliasesOf(replies.First, guess),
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
            var isRecords = request.Kind == RequestKind.Records;
            return Answer.Missing(
                Name,
                unasked,
                isRecords ? ResolutionStatus.NotFound : profile.WithoutCandidates(request.Family)
            );
        }

        if (request.Kind == RequestKind.Name)
        {
            return Answer.From(Name, profile.Reverse.Conclude(failures.Last), Describe(failures.Last, request), grounds);
        }

        var (result, status, cause) =
            request.Kind == RequestKind.Records
                ? profile.ConcludeRecords(failures, route)
                : profile.Conclude(failures, route, request.Family);
        var reason = Describe(cause, request);

        // Where the profile reports "no such name" after a failure, the failure is what the user needs to hear of.
        var isDenial = result is not (ResolutionStatus.TryAgain or ResolutionStatus.Failed);
        if (isDenial && failures.Find(miss => miss.Outcome.IsFailure()) is { } outage && outage != cause)
        {
            reason = $"{reason}, after {Describe(outage, request)}";
        }

        return new(Name, status, result, grounds)
        {
            Reason = reason,
            Denied = grounds.Has(Basis.Failure) ? [.. DeniedIn(failures)] : [],
        };
    }

    private CandidateStep ToStep(Guess guess, in Reply reply, Request request, TimeSpan start) =>
        new(NameSyntax.WithoutFinalDot(guess.Name), reply.Outcome, reply.Server, request.Kind == RequestKind.Records)
        {
            SearchDomain = guess.Suffix is null or "" ? null : NameSyntax.WithoutFinalDot(guess.Suffix),
            Elapsed = workshop.Clock.Now - start,
        };
}
