using System.Runtime.CompilerServices;
using Hostwalk.Configuration;
using Hostwalk.Dns;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Profiles;
using Hostwalk.Search;

namespace Hostwalk.Sources;

/// <summary>
/// The name servers. It walks the candidates until one has addresses, and leaves every decision to the profile.
/// </summary>
internal sealed class DnsSource(Snapshot snapshot, Profile profile, Transport transport, ResolverOptions options) : ISource
{
    private const string Name = SourceRule.Dns;

    // Made on first use, so that a look-up that the hosts file answers touches no network code.
    private DnsClient Client => field ??= new(transport, snapshot.Dns, profile.Transport);

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<Answer> LookUpAsync(Request request, Trace? trace, CancellationToken cancellation)
    {
        var address = request.Address;
        if (address is null && profile.Objection(request.Name, request.Family) is { } objection)
        {
            return Answer.Missing(Name, $"not a host name: {objection}", Answer.Lasting, ResolutionStatus.InvalidName) with
            {
                IsFinal = profile.KeepsDnsError,
            };
        }

        var walk = Walk.Start(
            address is null ? profile.RouteFor(request.Name, snapshot) : Route.Only(address.ToReverseName(), RouteReason.FinalDot)
        );
        trace?.Add(walk.Route.Aliases);
        using var ahead =
            options.ParallelSearch && walk.Route.Suffixes.Length > 0 ? AskAhead(walk, request.Family, trace, cancellation) : null;
        Failures? failures = null;
        var (lifetime, isOutage) = (Answer.Lasting, false);
        while (walk.Current is { } guess)
        {
            var start = trace is null ? 0 : transport.Time.GetTimestamp();
            var replies = ahead?.Take(guess.Name) is { } asked
                ? await asked.ConfigureAwait(false)
                : await AskAsync(guess.Name, request.Family, trace, cancellation).ConfigureAwait(false);
            cancellation.ThrowIfCancellationRequested();
            replies =
                request.Family == AddressFamily.InterNetworkV6 && snapshot.Dns.Has(ResolverFlags.NoAaaa)
                    ? WithoutRecords(replies)
                    : replies;

            var reply = profile.Judge(replies);
            var step = trace is null ? null : ToStep(guess, reply, start);
            trace?.Add(step!);
            lifetime = Clocks.Min(lifetime, LifetimeOf(replies, reply));
            isOutage |= replies.First.Outcome.IsFailure() || replies.Second.Outcome.IsFailure();
            if (reply.Outcome == QueryOutcome.Answered)
            {
                trace?.Add(new StopStep($"{step!.Name} has an answer", null));
                return address is null
                    ? Harvest(guess, replies, request.Family, lifetime)
                    : Answer.Found(Name, [address], reply.Names[^1], lifetime, reply.TimeToLive);
            }

            failures = new(new(guess, reply.Outcome, reply.Server, reply.IsAccepted), failures);
            var move = profile.After(failures.Last);
            if (trace is not null && move != Move.Next && walk.After(Move.Next).Current != walk.After(move).Current)
            {
                trace.Add(
                    new StopStep(
                        $"\"{step!.Description}\" {(move == Move.Stop ? "ends the search" : "drops the other suffixes")}",
                        step
                    )
                );
            }

            walk = walk.After(move);
        }

        trace?.Add(new StopStep("no candidate is left", null));
        return Conclude(failures, walk.Route, request, lifetime) with { IsOutage = isOutage };
    }

    /// <summary>
    /// Asks for one name in the family's record types. With <c>no-aaaa</c>, A stands in for AAAA, to learn whether the name
    /// exists.
    /// </summary>
    public ValueTask<Replies> AskAsync(string name, AddressFamily family, Trace? trace, CancellationToken cancellation) =>
        family switch
        {
            AddressFamily.Unknown => Client.AskAsync(name, RecordType.Ptr, null, trace, cancellation),
            _ when family == AddressFamily.InterNetwork || snapshot.Dns.Has(ResolverFlags.NoAaaa) => Client.AskAsync(
                name,
                RecordType.A,
                null,
                trace,
                cancellation
            ),
            AddressFamily.InterNetworkV6 => Client.AskAsync(name, RecordType.Aaaa, null, trace, cancellation),
            _ => Client.AskAsync(name, RecordType.A, RecordType.Aaaa, trace, cancellation),
        };

    private static Replies WithoutRecords(Replies replies) =>
        replies.First.Outcome is QueryOutcome.Answered or QueryOutcome.DeadEnd
            ? new(replies.First with { Outcome = QueryOutcome.NoData, Addresses = [] })
            : replies;

    private Lookahead AskAhead(Walk walk, AddressFamily family, Trace? trace, CancellationToken cancellation) =>
        new(
            walk.Remaining(_ => Move.Next).Select(guess => guess.Name),
            (name, token) => AskAsync(name, family, trace, token),
            cancellation
        );

    // A failure says nothing about the name, so nothing that rests on one is kept. An empty half does not shorten an answer.
    private TimeSpan LifetimeOf(Replies replies, Reply judged)
    {
        TimeSpan Of(Reply reply) =>
            reply.Outcome switch
            {
                QueryOutcome.Answered => TimeSpan.FromSeconds(reply.TimeToLive),
                QueryOutcome.Unsendable => Answer.Lasting,
                _ when reply.Outcome.IsFailure() => TimeSpan.Zero,
                _ when judged.Outcome == QueryOutcome.Answered => Answer.Lasting,
                _ => Clocks.Min(TimeSpan.FromSeconds(reply.TimeToLive), options.MaxNegativeTimeToLive),
            };

        return Clocks.Min(Of(replies.First), Of(replies.Second));
    }

    private Answer Harvest(Guess guess, Replies replies, AddressFamily family, TimeSpan lifetime)
    {
        var second = ReferenceEquals(replies.First.Addresses, replies.Second.Addresses)
            ? new(QueryOutcome.NoData)
            : replies.Second;
        var (addresses, canonicalName) = profile.Harvest(guess, replies.First, second, family);
        var timeToLive = Math.Min(
            replies.First.Addresses is [] ? int.MaxValue : replies.First.TimeToLive,
            second.Addresses is [] ? int.MaxValue : second.TimeToLive
        );
        return addresses.Length > 0
            ? Answer.Found(Name, addresses, canonicalName, lifetime, timeToLive)
            : Answer.Missing(Name, $"{profile.Dialect.Reader} discards the addresses of {guess.Name}", lifetime) with
            {
                IsFinal = profile.KeepsDnsError,
            };
    }

    private Answer Conclude(Failures? failures, Route route, Request request, TimeSpan lifetime)
    {
        if (failures is null)
        {
            // Go reports success without addresses here, unless it has to look for one of a family among them.
            var empty = request.Family == AddressFamily.Unspecified ? ResolutionStatus.Found : ResolutionStatus.NotFound;
            return Answer.Missing(Name, $"{profile.Dialect.Reader} asks no name server for this name", lifetime, empty);
        }

        var (result, status, cause) = profile.Conclude(failures, route, request.Family);

        // Where the profile reports "no such name" after a failure, the failure is what the user needs to hear of.
        var outage = failures.Find(miss => miss.Outcome.IsFailure());
        var isCauseOutage = result is ResolutionStatus.TryAgain or ResolutionStatus.Failed || outage == cause;
        var reason =
            outage is { } failed && !isCauseOutage
                ? $"{Describe(cause, request)}, after {Describe(failed, request)}"
                : Describe(cause, request);
        return new(Name, status, result, lifetime) { Reason = reason };
    }

    private static string Describe(Miss miss, Request request)
    {
        var subject = miss.Guess.Name == request.Name ? "" : $" for {NameSyntax.WithoutFinalDot(miss.Guess.Name)}";
        return $"{miss.Outcome.InWords()}{subject}{(miss.Server is null ? "" : $" (server {miss.Server.InWords()})")}";
    }

    private CandidateStep ToStep(Guess guess, Reply reply, long start) =>
        new(NameSyntax.WithoutFinalDot(guess.Name), reply.Outcome, reply.Server)
        {
            SearchDomain = guess.Suffix is null or "" ? null : NameSyntax.WithoutFinalDot(guess.Suffix),
            Elapsed = transport.Time.GetElapsedTime(start),
        };
}
