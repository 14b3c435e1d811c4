using Hostwalk.Configuration;
using Hostwalk.Dns;
using Hostwalk.Exchanges;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Search;
using Hostwalk.Sorting;
using static Hostwalk.Sorting.SortRules;

namespace Hostwalk.Profiles;

/// <summary>The built-in resolver of Go 1.24, as a program without cgo uses it.</summary>
internal sealed class GoProfile : Profile
{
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
    public override SortRules Sorting { get; } =
        new()
        {
            Precedences =
            [
                Row("::1/128", 50),
                Row("::ffff:0:0/96", 35),
                Row("2002::/16", 30),
                Row("2001::/32", 5),
                Row("fc00::/7", 3),
                Row("::/96", 1),
                Row("fec0::/10", 1),
                Row("3ffe::/16", 1),
            ],
            Labels =
            [
                Row("::1/128", 0),
                Row("::ffff:0:0/96", 4),
                Row("2002::/16", 2),
                Row("2001::/32", 5),
                Row("fc00::/7", 13),
                Row("::/96", 3),
                Row("fec0::/10", 11),
                Row("3ffe::/16", 12),
            ],
            IPv4Scopes = LocalIPv4,
            SharedBits = (destination, source, _) =>
                destination.AddressFamily == AddressFamily.InterNetworkV6 ? Math.Min(64, CommonBits(destination, source)) : 0,
            LeavesUnreachablePairs = true,
        };

    public override ResolutionStatus WrongFamily => ResolutionStatus.NotFound;

    public override bool KeepsDnsError => true;

    // A Go program that has a loader may hand look-ups to the C library, so only a static one counts.
    public static bool IsIn(ProgramImage program) =>
        program.IsRunning && !program.HasLoader("ld-") && program.Contains(" Go buildinf:");

    public static bool IsDomainName(string name) => FaultOf(name) is null;

    public override ReverseRules Reverse => new GoReverse();

    public override ServerRules ServerRules(ResolvConf conf) =>
        new(() => new EachQuestionAlone(conf), new GoReplies(), EdnsSize: 1232);

    public override string Rule(Topic topic) =>
        topic switch
        {
            Topic.Numbers => "Go takes only four decimal parts as an IPv4 address, and unwraps a mapped one",
            Topic.Names =>
                "Go refuses names with a hyphen at either end of a label, names of digits alone, and names under .onion",
            Topic.FileSyntax => "Go reads indented lines, takes carriage returns as spaces, and lacks no-aaaa and no-tld-query",
            Topic.Sources => "Go takes only the order of files and dns from nsswitch.conf, without its actions or modules",
            Topic.HostsFile =>
                "Go takes every line of the hosts file, ignores a final dot, and stops at an entry of the other family",
            Topic.Aliases => "Go ignores HOSTALIASES",
            Topic.Variables => "Go ignores LOCALDOMAIN and RES_OPTIONS",
            Topic.SearchList => "Go drops \".\" from the search list, and a bare search line clears it",
            Topic.Order => "Go always tries the name as it is, and skips a candidate that is too long",
            Topic.EmptyAnswer => "Go goes on after any empty answer, and reports it as no such name",
            Topic.ServerError => "Go goes on to the next candidate after any error",
            _ => "Go asks for each family by itself, and takes whichever answers",
        };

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

    public override Route RouteFor(string name, Snapshot snapshot) =>
        Route.ByDots(name, snapshot.Dns) with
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
    public override Reply Judge(in Replies replies, Guess guess)
    {
        var (earlier, later) = replies.FirstEndedLast ? (replies.Second, replies.First) : (replies.First, replies.Second);
        var replaces = IsUnrootedAsIs(guess) || IsDamage(later.Outcome, later.IsAccepted);
        return replies.With(QueryOutcome.Answered) ?? (replaces ? later : earlier);
    }

    public override (IPAddress[] Addresses, string CanonicalName) Harvest(
        Guess guess,
        Reply first,
        Reply second,
        AddressFamily family
    )
    {
        var (addresses, name) = base.Harvest(guess, first, second, family);
        return ([.. addresses.Select(Addresses.Unmapped).Where(address => address.Fits(family))], name);
    }

    public override Move After(Miss miss) => Move.Next;

    public override (ResolutionStatus Result, SourceStatus Status, Miss Cause) Conclude(
        Failures failures,
        Route route,
        AddressFamily family
    )
    {
        var cause = Cause(failures);
        return cause.WasAccepted && cause.Outcome != QueryOutcome.Malformed
            ? (ResolutionStatus.NotFound, SourceStatus.NotFound, cause)
            : (ResolutionStatus.TryAgain, SourceStatus.Unavailable, cause);
    }

    private static Miss Cause(Failures failures)
    {
        var last = failures.Last;
        var replaces = IsUnrootedAsIs(last.Guess) || IsDamage(last.Outcome, last.WasAccepted);
        return failures.Earlier is null || replaces ? last : Cause(failures.Earlier);
    }

    private static bool IsUnrootedAsIs(Guess guess) => guess.Suffix is null && !guess.Name.EndsWith('.');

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
