using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>
/// The name servers. It walks the candidates until one has addresses, and leaves every decision to the profile.
/// </summary>
internal sealed class DnsSource(Snapshot snapshot, Profile profile, ResolverContext resolver) : ISource
{
    private const string Name = SourceRule.Dns;

    private readonly DnsClients _clients = new(snapshot, profile, resolver);

    public async InlineTask<Answer> LookUpAsync(Request request, LookupContext context)
    {
        if (Objection(request) is { } objection)
        {
            return objection;
        }

        var trace = context.Trace;
        var walk = Walk.Start(OrderFor(request));
        trace?.Add(walk.Order.Aliases);
        using var parallel =
            resolver.Options.ParallelSearch && walk.Order.Suffixes.Length > 0 ? AskInParallel(walk, request, context) : null;
        Failures? failures = null;
        Cacheability cacheability = default;
        while (walk.Current is { } candidate)
        {
            var start = trace is null ? default : resolver.Clock.Now;
            var asking = parallel?.Take(candidate.Name) ?? AskAsync(candidate, request, mayProbe: failures is null, context);
            var replies = AsAsked(await asking, request);
            context.Cancellation.ThrowIfCancellationRequested();

            var reply = profile.Judge(replies, candidate);
            var step = trace is null ? null : ToStep(candidate, reply, request, start);
            trace?.Add(step!);
            cacheability = cacheability.And(Cacheability.Of(candidate.Name, replies, reply.Outcome == QueryOutcome.Answered));
            if (reply.Outcome == QueryOutcome.Answered)
            {
                trace?.Add(new StopStep($"{step!.Name} has an answer", null));
                return Harvest(candidate, replies, request, cacheability);
            }

            failures = new(ToMiss(candidate, reply, replies), failures);
            var action = profile.After(failures.Last);
            trace?.Add(CutShort(walk, action, step!));
            walk = walk.After(action);
        }

        trace?.Add(new StopStep("no candidate is left", null));
        return Conclude(failures, walk.Order, request, cacheability);
    }

    /// <summary>Why the profile would not ask for the name of a forward request; null if it would.</summary>
    public string? ObjectionTo(Request request) =>
        request.Kind == RequestKind.Records
            ? profile.ObjectionToRecords(request.Name)
            : profile.Objection(request.Name, request.Family);

    public SearchOrder OrderFor(Request request) =>
        request.Kind switch
        {
            RequestKind.Addresses => WithinRoute(profile.OrderFor(request.Name, snapshot)),
            RequestKind.Records => WithinRoute(profile.OrderForRecords(request.Name, snapshot)),
            _ => SearchOrder.Only(profile.Reverse.QuestionFor(request.Address!)!, SearchReason.FinalDot),
        };

    private static Miss ToMiss(SearchCandidate candidate, Reply verdict, Replies replies) =>
        new(candidate, verdict.Outcome, verdict.Server, verdict.IsAccepted, verdict.TlsFailure)
        {
            OutcomeOfA = replies.First.Outcome,
            OutcomeOfAaaa = replies.Second.Outcome,
        };

    // A failure of one family's query counts too, if the profile has gone by the other's denial.
    private static Miss? OutageAmong(Failures failures)
    {
        var hidden = failures.Find(miss => miss.OutcomeOfA.IsFailure() || miss.OutcomeOfAaaa.IsFailure());
        return failures.Find(miss => miss.Outcome.IsFailure())
            ?? (
                hidden is { } half
                    ? half with
                    {
                        Outcome = half.OutcomeOfA.IsFailure() ? half.OutcomeOfA : half.OutcomeOfAaaa,
                    }
                    : null
            );
    }

    private static LookupStep[] CutShort(Walk walk, SearchAction action, CandidateStep step)
    {
        if (walk.After(SearchAction.Next).Current == walk.After(action).Current)
        {
            return [];
        }

        var effect = action == SearchAction.Stop ? "ends the search" : "drops the other suffixes";
        return [new StopStep($"\"{step.Description}\" {effect}", step)];
    }

    private static string[] AliasesOf(Reply reply, SearchCandidate candidate) =>
        reply.Names is [_, ..] chain
            ? Array.FindAll([NameSyntax.WithoutFinalDot(candidate.Name), .. chain[..^1]], NameSyntax.IsSafe)
            : [];

    private static IEnumerable<string> DeniedIn(Failures failures)
    {
        for (var each = failures; each is not null; each = each.Earlier)
        {
            if (each.Last.Outcome == QueryOutcome.NoSuchName)
            {
                yield return NameSyntax.WithoutFinalDot(each.Last.Candidate.Name);
            }
        }
    }

    private static string Describe(Miss miss, Request request)
    {
        var subject = miss.Candidate.Name == request.Name ? "" : $" for {NameSyntax.WithoutFinalDot(miss.Candidate.Name)}";
        var outcome = miss.TlsFailure ?? miss.Outcome.InWords(request.Kind == RequestKind.Records);
        return $"{outcome}{subject}{(miss.Server is null ? "" : $" (server {miss.Server.InWords()})")}";
    }

    // A name that is written under a domain with servers of its own gets no suffix that would show it to other servers.
    private SearchOrder WithinRoute(SearchOrder order)
    {
        if (order.Suffixes is [] || !order.Stem.Contains('.') || snapshot.DomainOf(order.Stem) is not { } route)
        {
            return order;
        }

        var suffixes = Array.FindAll(order.Suffixes, suffix => snapshot.DomainOf($"{order.Stem}.{suffix}") == route);
        return order with { Reason = SearchReason.RoutedDomain, Suffixes = suffixes, AsIsLast = !order.AsIsFirst };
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

    private InlineTask<Replies> AskAsync(SearchCandidate candidate, Request request, bool mayProbe, in LookupContext context) =>
        _clients.AskAsync(ExchangeFor(candidate.Name, request) with { MayProbe = mayProbe, Suffix = candidate.Suffix }, context);

    // With no-aaaa, A is asked in place of AAAA, to learn whether the name exists.
    private ExchangeRequest ExchangeFor(string name, Request request)
    {
        if (request.Kind == RequestKind.Name)
        {
            return new(new(name, DnsRecordType.Ptr));
        }

        if (request.Kind == RequestKind.Records)
        {
            return new(new(name, request.Type) { IsForRecords = true });
        }

        var six = snapshot.Dns.Has(ResolverFlags.NoAaaa) ? (DnsRecordType?)null : DnsRecordType.Aaaa;
        return request.Family switch
        {
            AddressFamily.InterNetwork => new(new(name, DnsRecordType.A)),
            AddressFamily.InterNetworkV6 => new(new(name, six ?? DnsRecordType.A)),
            _ => new(new(name, DnsRecordType.A) { IsForEitherFamily = true }, six),
        };
    }

    private Replies AsAsked(Replies replies, Request request)
    {
        var isSubstitute = request.Family == AddressFamily.InterNetworkV6 && snapshot.Dns.Has(ResolverFlags.NoAaaa);
        if (!isSubstitute || replies.First.Outcome is not (QueryOutcome.Answered or QueryOutcome.DeadEnd))
        {
            return replies;
        }

        var withoutAddresses = replies.First with { Outcome = QueryOutcome.NoData, Addresses = [] };
        return replies with { First = withoutAddresses, Second = withoutAddresses };
    }

    private ParallelSearch AskInParallel(Walk walk, Request request, LookupContext context) =>
        new(
            walk.Remaining(_ => SearchAction.Next).Select(candidate => candidate.Name),
            (name, each) => AskAsync(new(name, Suffix: null), request, mayProbe: true, each),
            context
        );

    private Answer Harvest(SearchCandidate candidate, Replies replies, Request request, Cacheability cacheability)
    {
        if (request.Address is { } address)
        {
            return Answer.Found(Name, [address], replies.First.Name, cacheability);
        }

        if (replies.First.Records is { } records)
        {
            var holder = replies.First.Name ?? NameSyntax.WithoutFinalDot(candidate.Name);
            return Answer.Found(Name, [], holder, cacheability) with
            {
                Records = records,
                Aliases = AliasesOf(replies.First, candidate),
            };
        }

        var second = ExchangeFor(candidate.Name, request).Second is null ? new(QueryOutcome.NoData) : replies.Second;
        var (addresses, canonicalName) = profile.Harvest(candidate, replies.First, second, request.Family);
        if (addresses.Length > 0)
        {
            var sortList =
                request.Family == AddressFamily.InterNetwork || profile.AppliesSortListToPair
                    ? snapshot.Dns.SortList
                    : SortList.Empty;
            return new(Name, SourceStatus.Success, ResolutionStatus.Found, cacheability)
            {
                Addresses = sortList.Entries is [] ? addresses : sortList.Arrange(addresses),
                IsInChosenOrder = sortList.Entries is not [],
                CanonicalName = canonicalName,
                Aliases = AliasesOf(replies.First, candidate),
            };
        }

        return Answer.Missing(
            Name,
            $"{profile.Dialect.Reader} discards the addresses of {candidate.Name}",
            cacheability: cacheability
        ) with
        {
            IsFinal = profile.KeepsDnsError,
        };
    }

    private Answer Conclude(Failures? failures, SearchOrder order, Request request, Cacheability cacheability)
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
            return Answer.From(Name, profile.Reverse.Conclude(failures.Last), Describe(failures.Last, request), cacheability);
        }

        var (result, status, cause) =
            request.Kind == RequestKind.Records
                ? profile.ConcludeRecords(failures, order)
                : profile.Conclude(failures, order, request.Family);
        var reason = Describe(cause, request);

        // Where the profile reports "no such name" after a failure, the failure is what the user needs to hear of.
        var isDenial = result is not (ResolutionStatus.TryAgain or ResolutionStatus.Failed);
        if (isDenial && OutageAmong(failures) is { } outage && outage != cause)
        {
            reason = $"{reason}, after {Describe(outage, request)}";
        }

        return new(Name, status, result, cacheability)
        {
            Reason = reason,
            Denied = cacheability.Has(Basis.Failure) ? [.. DeniedIn(failures)] : [],
        };
    }

    private CandidateStep ToStep(SearchCandidate candidate, Reply reply, Request request, TimeSpan start) =>
        new(NameSyntax.WithoutFinalDot(candidate.Name), reply.Outcome, reply.Server, request.Kind == RequestKind.Records)
        {
            SearchDomain = candidate.Suffix is null or "" ? null : NameSyntax.WithoutFinalDot(candidate.Suffix),
            Elapsed = resolver.Clock.Now - start,
        };
}
