using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Profiles.Go;

/// <summary>The built-in resolver of Go 1.24, as a program without cgo uses it.</summary>
internal sealed class GoProfile : Profile
{
    /// <summary>What every Go program's file holds.</summary>
    public const string Marker = " Go buildinf:";

    private static readonly NameSyntax Syntax = new(NameSyntax.ServiceCharacters, HyphenRule.NotAtLabelEnds);

    public override string Name => "go";

    public override Dialect Dialect { get; } =
        new()
        {
            Reader = "Go",
            EndsLinesAtZero = false,
            Blanks = " \t\r",
            AllowsIndent = true,
            Addresses = AddressSyntax.Zones,
            DefaultServers = [IPAddress.Loopback, IPAddress.IPv6Loopback],
            BareSearchClears = true,
            Suffixes = list => list.Domains.Where(domain => domain != "." || list.IsLocalDomain),
            Options = new(
                string.Equals,
                [
                    ("rotate", ResolverFlags.Rotate),
                    ("edns0", ResolverFlags.Edns),
                    ("trust-ad", ResolverFlags.TrustAd),
                    ("no-reload", ResolverFlags.NoReload),
                    ("single-request", ResolverFlags.SingleRequest),
                    ("single-request-reopen", ResolverFlags.PortPerQuery),
                    ("use-vc", ResolverFlags.UseTcp),
                    ("usevc", ResolverFlags.UseTcp),
                    ("tcp", ResolverFlags.UseTcp),
                ],
                Timeout: (1, 3600),
                Attempts: (1, 100)
            ),
            Hosts = new(AddressSyntax.Zones) { IgnoresFinalDot = true },
            ReadSources = NsswitchOrderReader.Read,
        };

    // The table of RFC 6724.
    public override SortRules Sorting => SortRules.Rfc6724 with { LeavesUnreachablePairs = true };

    public override string BuiltInto => "a Go program";

    public override ResolutionStatus WrongFamily => ResolutionStatus.NotFound;

    public override bool KeepsDnsError => true;

    public override string WayWithoutEdns => "start the program with GODEBUG=netedns0=0, as Go sends it even without edns0";

    public bool UsesEdns { get; init; } = true;

    public static bool IsIn(ProgramImage program) => program.IsRunning && program.Contains(Marker);

    public static bool IsDomainName(string name) => FaultOf(name) is null;

    public override ReverseRules Reverse => new GoReverse();

    public override ServerRules ServerRules(ServerGroup group) =>
        new(() => new EachQuestionAlone(group), new GoReplies(), EdnsSize: UsesEdns ? (ushort)1232 : (ushort)0);

    public override string? Rule(Topic topic) => GoDepartures.On(topic);

    public override Staleness? StalenessOf(string path, Snapshot snapshot, Version? oldGlibc)
    {
        if (Path.GetFileName(path) == "resolv.conf" && snapshot.Dns.Has(ResolverFlags.NoReload))
        {
            return Staleness.ByOption(snapshot.Dns, Dialect.Reader);
        }

        return new("Go takes up to five seconds to notice a change.", IsLikely: false);
    }

    public override IPAddress Literal(IPAddress address, AddressFamily family) => address.Unmapped();

    // LookupIP, which is for one family, has no place for a zone.
    public override IPAddress? WithZone(NumericAddress written, AddressFamily family, Func<string, uint> interfaceIndex) =>
        family == AddressFamily.Unspecified ? written.KeepZone(interfaceIndex) : written.Address;

    public override string? Objection(string name, AddressFamily family) => FaultOf(name);

    public override HostsMatch Choose(
        HostsLine[] lines,
        Func<HostsLine, IPAddress?> addressOf,
        AddressFamily family,
        bool isMulti
    ) => EveryLine(lines, line => addressOf(line)?.Unmapped(), family);

    public override SearchOrder OrderFor(string name, Snapshot snapshot) =>
        SearchOrder.ByDots(name, snapshot.Dns) with
        {
            Filter = static candidate =>
                NameSyntax.WithoutFinalDot(candidate) is { Length: <= NameSyntax.MaxName } bare
                && !bare.EndsWith(".onion", StringComparison.OrdinalIgnoreCase),
        };

    // Go reports success without addresses, unless it has to look for one of a family among them.
    public override ResolutionStatus WithoutCandidates(AddressFamily family) =>
        family == AddressFamily.Unspecified ? ResolutionStatus.Found : ResolutionStatus.NotFound;

    // Of two errors the first stands, except for a name that is tried as it is and has no final dot. Damage that is met among
    // the addresses replaces any error before it.
    public override Reply Judge(Replies replies, SearchCandidate candidate)
    {
        var (earlier, later) = replies.FirstEndedLast ? (replies.Second, replies.First) : (replies.First, replies.Second);
        var replaces = IsUnrootedAsIs(candidate) || IsDamage(later.Outcome, later.IsAccepted);
        return replies.With(QueryOutcome.Answered) ?? (replaces ? later : earlier);
    }

    public override (IPAddress[] Addresses, string CanonicalName) Harvest(
        SearchCandidate candidate,
        Reply first,
        Reply second,
        AddressFamily family
    )
    {
        var (addresses, name) = base.Harvest(candidate, first, second, family);
        return ([.. addresses.Select(Addresses.Unmapped).Where(address => address.Fits(family))], name);
    }

    public override SearchAction After(Miss miss) => SearchAction.Next;

    public override (ResolutionStatus Result, SourceStatus Status, Miss Cause) Conclude(
        Failures failures,
        SearchOrder order,
        AddressFamily family
    )
    {
        var cause = Cause(failures);
        return cause.WasAccepted && cause.Outcome != QueryOutcome.Malformed
            ? (ResolutionStatus.NotFound, SourceStatus.NotFound, cause)
            : (ResolutionStatus.TryAgain, SourceStatus.Unavailable, cause);
    }

    public override string? ObjectionToRecords(string name) => FaultOf(name);

    // For records, the last candidate has the last word.
    public override (ResolutionStatus Result, SourceStatus Status, Miss Cause) ConcludeRecords(
        Failures failures,
        SearchOrder order
    ) => Conclude(new(failures.Last, null), order, AddressFamily.Unspecified);

    private static Miss Cause(Failures failures)
    {
        var last = failures.Last;
        var replaces = IsUnrootedAsIs(last.Candidate) || IsDamage(last.Outcome, last.WasAccepted);
        return failures.Earlier is null || replaces ? last : Cause(failures.Earlier);
    }

    private static bool IsUnrootedAsIs(SearchCandidate candidate) => candidate.Suffix is null && !candidate.Name.EndsWith('.');

    private static bool IsDamage(QueryOutcome outcome, bool wasAccepted) => outcome == QueryOutcome.Malformed && wasAccepted;

    private static string? FaultOf(string name)
    {
        if (name == ".")
        {
            return null;
        }

        return Syntax.Check(name)?.Message ?? (name.All(c => c == '.' || char.IsAsciiDigit(c)) ? "it has only digits" : null);
    }
}
