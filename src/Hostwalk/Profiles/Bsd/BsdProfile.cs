using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Profiles.Bsd;

/// <summary>What <c>getaddrinfo</c> of FreeBSD and of NetBSD share. Both come from KAME's, on the resolver of BIND.</summary>
internal abstract class BsdProfile : Profile
{
    private const int LongestList = 255;
    private const int MostDomains = 6;
    private const int MostWithParents = 3;
    private const ushort EdnsSize = 4096;

    /// <summary>The error of a candidate, as <c>h_errno</c> has it. Silence leaves the code of an empty reply.</summary>
    protected enum Error
    {
        NoSuchName,
        NoData,
        TryAgain,
        NoRecovery,
    }

    public override SortRules Sorting => SortRules.Rfc6724;

    public override SourceStatus WithoutHostsFile => SourceStatus.NotFound;

    public override bool AppliesSortListToPair => true;

    /// <summary>Whether AAAA is asked before A. The later query's error is the candidate's.</summary>
    protected abstract bool AsksIPv6First { get; }

    /// <summary>What a host name in a reply must look like.</summary>
    protected abstract NameSyntax Syntax { get; }

    /// <summary>Whether an IPv4-mapped address in an AAAA record counts.</summary>
    protected virtual bool KeepsMappedAddresses => true;

    public override ServerRules ServerRules(ServerGroup group) =>
        new(
            () => new OneAfterTheOther(group, AsksIPv6First),
            new BsdReplies(group.Has(ResolverFlags.NoCheckNames) ? NameSyntax.Lengths : Syntax, KeepsMappedAddresses),
            group.Has(ResolverFlags.Edns) ? EdnsSize : (ushort)0
        );

    public override string? Rule(Topic topic) => BsdDepartures.Rule(topic, Dialect.Reader);

    public override bool TakesForName(bool fitsFamily, bool isZoneKnown) => !fitsFamily;

    public override string? Objection(string name, AddressFamily family) => null;

    public override string? ObjectionToRecords(string name) => null;

    public override HostsMatch Choose(
        HostsLine[] lines,
        Func<HostsLine, IPAddress?> addressOf,
        AddressFamily family,
        bool isMulti
    ) => EveryLine(Array.FindAll(lines, line => addressOf(line)?.Fits(family) == true), addressOf, family);

    public override SearchOrder OrderFor(string name, Snapshot snapshot)
    {
        if (AliasAlone(name, snapshot) is { } aliased)
        {
            return aliased;
        }

        // One final dot is taken off before the name is encoded, which allows another.
        var stem = name.EndsWith("..", StringComparison.Ordinal) ? name[..^1] : name;
        var isRoot = name == "" && snapshot.Dns.Search.Domains is [];
        return Searched(SearchOrder.ByDots(isRoot ? "." : stem, snapshot.Dns), snapshot.Dns);
    }

    public override Reply Judge(Replies replies, SearchCandidate candidate)
    {
        Reply[] both = [replies.First, replies.Second];
        var (earlier, later) = AsksIPv6First ? (replies.Second, replies.First) : (replies.First, replies.Second);
        var isSilenceHidden = later.Outcome == QueryOutcome.NoData && ErrorOf(earlier.Outcome) == Error.NoData;
        return replies.With(QueryOutcome.Answered)
            ?? Array.Find(both, reply => HasRecords(reply.Outcome))
            ?? (isSilenceHidden ? earlier : later);
    }

    public override (IPAddress[] Addresses, string CanonicalName) Harvest(
        SearchCandidate candidate,
        Reply first,
        Reply second,
        AddressFamily family
    ) => base.Harvest(candidate, second, first, family);

    public override SearchAction After(Miss miss)
    {
        if (HasRecords(miss.Outcome) || IsClosed(miss))
        {
            return SearchAction.Stop;
        }

        var goesOn = ErrorOf(miss.Outcome) switch
        {
            Error.NoSuchName or Error.NoData => true,
            Error.TryAgain => miss is { OutcomeOfA: QueryOutcome.ServerFailure, OutcomeOfAaaa: QueryOutcome.ServerFailure },
            _ => false,
        };
        return goesOn ? SearchAction.Next : AfterError(miss);
    }

    public override (ResolutionStatus Result, SourceStatus Status, Miss Cause) Conclude(
        Failures failures,
        SearchOrder order,
        AddressFamily family
    )
    {
        var last = failures.Last;
        if (last.Outcome == QueryOutcome.NoSocket)
        {
            return (ResolutionStatus.Failed, SourceStatus.Unavailable, last);
        }

        // The reply to A is read last, and one without records counts as unreadable.
        if (HasRecords(last.Outcome))
        {
            var isUnreadable = last.Outcome == QueryOutcome.BadName || !HasRecords(last.OutcomeOfA);
            return isUnreadable
                ? (ResolutionStatus.Failed, SourceStatus.Unavailable, last)
                : (ResolutionStatus.NoData, SourceStatus.NotFound, last);
        }

        var isSearched = order.Reason is not (SearchReason.Alias or SearchReason.FinalDot);
        var cause = IsClosed(last) ? last : CauseAmong(failures, order);
        var (result, status) = Report(isSearched && IsClosed(cause) ? Error.TryAgain : ErrorOf(cause.Outcome));
        return (result, status, cause);
    }

    /// <summary>The dialect of one of them, with the options that it alone has.</summary>
    protected static Dialect DialectOf(string reader, params (string Name, ResolverFlags Flag)[] flags) =>
        new()
        {
            Reader = reader,
            Blanks = " \t",
            ServerEndsAtComment = true,
            Suffixes = SuffixesOf,
            IgnoresEmptyLocalDomain = true,
            Options = new(
                (word, flag) => word.StartsWith(flag, StringComparison.Ordinal),
                [("rotate", ResolverFlags.Rotate), ("edns0", ResolverFlags.Edns), .. flags],
                Timeout: (0, 30),
                Attempts: (0, 5)
            ),
            Hosts = new(AddressSyntax.ShortForms | AddressSyntax.Zones) { Blanks = " \t", SkipsIndentedLines = true },
            ReadsVariables = true,
            ReadSources = BsdNsswitchReader.Read,
        };

    protected static Error ErrorOf(QueryOutcome outcome) =>
        outcome switch
        {
            QueryOutcome.NoSuchName => Error.NoSuchName,
            QueryOutcome.ServerFailure => Error.TryAgain,
            QueryOutcome.Refused or QueryOutcome.FormatError or QueryOutcome.Unsendable => Error.NoRecovery,
            _ => Error.NoData,
        };

    /// <summary>The order by dots, as this resolver changes it.</summary>
    protected virtual SearchOrder Searched(SearchOrder order, ResolvConf conf) => order;

    /// <summary>What follows a candidate whose error is neither a denial nor SERVFAIL for every query.</summary>
    protected abstract SearchAction AfterError(Miss miss);

    /// <summary>Whether a candidate's SERVFAIL is reported, though a later candidate has another error.</summary>
    protected abstract bool RemembersFailure(Miss miss);

    /// <summary>What the caller and nsswitch.conf are told of a walk's error.</summary>
    protected abstract (ResolutionStatus Result, SourceStatus Status) Report(Error error);

    // A final dot counts as a label here, so "c.example." has the parent "example.".
    private static IEnumerable<string> SuffixesOf(SearchList list)
    {
        var written = string.Join(' ', list.Domains);
        var domains = list.Domains is [] ? [] : written[..Math.Min(written.Length, LongestList)].TrimEnd(' ').Split(' ');
        return list.IsLocalDomain && domains is [var local]
            ? Enumerable.Range(0, Math.Clamp(local.Count('.'), 1, MostWithParents)).Select(skip => local.Split('.', skip + 1)[^1])
            : domains.Take(MostDomains);
    }

    private static bool HasRecords(QueryOutcome outcome) =>
        outcome is QueryOutcome.DeadEnd or QueryOutcome.BadName or QueryOutcome.Malformed;

    // With attempts:0 no server is tried, which reads the same.
    private static bool IsClosed(Miss miss) =>
        miss is { Outcome: QueryOutcome.Unreachable or QueryOutcome.NoSocket } or { Outcome: QueryOutcome.Timeout, Server: null };

    private Miss CauseAmong(Failures failures, SearchOrder order) =>
        (order.AsIsFirst ? (Miss?)failures.First : null)
        ?? failures.Find(miss => miss.Candidate.Suffix is not null && ErrorOf(miss.Outcome) == Error.NoData)
        ?? failures.Find(miss => miss.Candidate.Suffix is not null && RemembersFailure(miss))
        ?? failures.Last;
}
