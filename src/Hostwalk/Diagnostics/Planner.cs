using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>Takes the real walk with "no such name" for every candidate, and puts it in words.</summary>
internal static class Planner
{
    private const string Implied = " That is what Windows' settings imply; Windows itself may ask otherwise.";

    public static SearchPlan Plan(string name, Lookup lookup) =>
        Plan(Request.ForAddresses(name, AddressFamily.Unspecified), lookup);

    public static SearchPlan Plan(Request request, Lookup lookup)
    {
        if (request.Address is { } address)
        {
            return PlanReverse(address, lookup);
        }

        var name = request.Name;
        var profile = lookup.Profile;
        var conf = lookup.Snapshot.Dns;
        var anyFamily = request.Kind == RequestKind.Records ? request : Request.ForAddresses(name, default);
        var isConverted = anyFamily.TryToAscii(out var asked, out var error);
        var ascii = asked.Name;
        if (isConverted && lookup.AsAddress(asked) is not null)
        {
            return new(name, [], "It is an address, so nothing is looked up.", []);
        }

        if ((error?.Message ?? lookup.Dns.ObjectionTo(asked)) is { } objection)
        {
            return new(name, [], $"It is not a host name: {objection}.", []) { IsInvalidName = true };
        }

        var sources = lookup.SourcesFor(asked);
        var isRelayed =
            request.Kind == RequestKind.Addresses && (sources.Has(SystemSource.Name) || sources.Has(SourceRule.Resolved));
        var isImplied = isRelayed && profile.Delegates && !lookup.Snapshot.HasOwnSearch;
        if (isImplied && lookup.Snapshot.Windows is null)
        {
            return new(name, [], "The operating system chooses the candidates.", []);
        }

        var isSearched = sources.Has(SourceRule.Dns) || isImplied || (isRelayed && lookup.Snapshot.HasOwnSearch);
        if (!(request.Kind == RequestKind.Records ? lookup.MayAskForRecords : isSearched))
        {
            return new(
                name,
                [],
                "dns is not among the sources, so no name server is asked.",
                [lookup.Snapshot.Sources.ToSetting()]
            );
        }

        var order = lookup.Dns.OrderFor(asked);
        var candidates = Candidates(order, profile)
            .Select(candidate => Describe(candidate, order, conf))
            .DistinctBy(candidate => candidate.Name, StringComparer.OrdinalIgnoreCase)
            .ToArray();
        var note = isImplied ? Implied : "";
        var reason = candidates is []
            ? $"{profile.Dialect.Reader} asks no name server for this name."
            : Reason(order, conf) + note;
        return new(name, candidates, reason, [.. Settings(order, conf), .. Groups(candidates, lookup.Snapshot)]);
    }

    private static SearchPlan PlanReverse(IPAddress address, Lookup lookup)
    {
        var isAsked = lookup.Snapshot.Sources.Has(SourceRule.Dns) && !lookup.Profile.Reverse.Dismisses(address);
        if (!isAsked || lookup.Profile.Reverse.QuestionFor(address) is not { } name)
        {
            return new($"{address}", [], "No name server is asked for this address.", []);
        }

        var candidate = new Candidate(NameSyntax.WithoutFinalDot(name), "the reverse name of the address", Origin.Input);
        return new(
            $"{address}",
            [candidate],
            "An address has one reverse name, which is not searched.",
            Groups([candidate], lookup.Snapshot)
        );
    }

    private static Setting[] Groups(Candidate[] candidates, Snapshot snapshot) =>
        [.. snapshot.DomainServersFor(candidates.Select(candidate => candidate.Name)).Select(group => group.ToSetting())];

    /// <summary>The candidates of an ASCII name alone.</summary>
    public static IEnumerable<string> Names(string name, Profile profile, Snapshot snapshot) =>
        Candidates(profile.OrderFor(name, snapshot), profile).Select(candidate => NameSyntax.WithoutFinalDot(candidate.Name));

    private static IEnumerable<SearchCandidate> Candidates(SearchOrder order, Profile profile)
    {
        bool CanSend(SearchCandidate candidate) => new Question(candidate.Name, default) { IsForRecords = true }.CanSend;

        Miss MissOf(SearchCandidate candidate) =>
            new(candidate, CanSend(candidate) ? QueryOutcome.NoSuchName : QueryOutcome.Unsendable, null, WasAccepted: true);

        return Walk.Start(order).Remaining(candidate => profile.After(MissOf(candidate))).Where(CanSend);
    }

    private static Candidate Describe(SearchCandidate candidate, SearchOrder order, ResolvConf conf)
    {
        var name = NameSyntax.WithoutFinalDot(candidate.Name);
        if (candidate.Suffix is { } suffix)
        {
            var reason = suffix.Length == 0 ? "the root in the search list" : $"search domain {suffix}";
            return new(name, reason, conf.Search.OriginOf(suffix));
        }

        if (order.Aliases is [.., var alias])
        {
            return new(name, $"the target of the alias {alias.Name}", alias.Origin);
        }

        return new(name, "the name as it is", Origin.Input);
    }

    private static IEnumerable<Setting> Settings(SearchOrder order, ResolvConf conf) =>
        [
            .. order.Aliases.Select(alias => new Setting("alias", $"{alias.Name} {alias.Target}", alias.Origin)),
            .. order.Reason is SearchReason.FinalDot or SearchReason.Alias ? [] : new[] { conf.Search.ToSetting() },
            .. order.Reason is SearchReason.EnoughDots or SearchReason.TooFewDots
                ? [conf.Ndots.ToSetting("ndots")]
                : Array.Empty<Setting>(),
        ];

    private static string Reason(SearchOrder order, ResolvConf conf)
    {
        var subject = order.Aliases is [] ? "The name" : "The alias's target";
        var dots = $"{subject} has {Spelling.Count(order.Stem.Count(c => c == '.'), "dot")}";
        var never = order.AsIsLast ? "" : " It is never tried as it is.";
        var when = order.Suffixes is [] ? "and never searched" : "first";
        return order.Reason switch
        {
            SearchReason.FinalDot => $"{subject} ends in a dot, so it is the only candidate.",
            SearchReason.Alias => $"{subject} is the only candidate.",
            SearchReason.RoutedDomain =>
                $"{subject} is under a domain with servers of its own, so it gets no suffix that leads elsewhere.",
            _ when conf.Search.Domains is [] => "The search list is empty, so there is one candidate.",
            SearchReason.Dotted => $"{subject} has a dot, so it is tried as it is {when}.",
            SearchReason.EnoughDots => $"{dots}, at least {conf.Ndots.Value}, so it is tried as it is {when}.",
            SearchReason.TooFewDots => $"{dots}, fewer than {conf.Ndots.Value}, so the search list comes first.{never}",
            _ => $"The search list always comes first.{never}",
        };
    }
}
