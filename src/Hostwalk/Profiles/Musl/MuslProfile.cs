using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;
using static Hostwalk.Profiles.SortRules;

namespace Hostwalk.Profiles.Musl;

/// <summary><c>getaddrinfo</c> of musl 1.2.5.</summary>
internal sealed class MuslProfile : Profile
{
    private const int LongestLine = 254;
    private const int MostAddresses = 48;
    private const string DockerServer = "127.0.0.11";

    public override string Name => "musl";

    public override Dialect Dialect { get; } =
        new()
        {
            Reader = "musl",
            LongestLine = LongestLine,
            DomainTakesList = true,
            BareSearchClears = true,
            UsesHostName = false,
            Options = new(string.Equals, [], Timeout: (0, 60), Attempts: (1, 10)) { SearchesLine = true },
            Hosts = new(AddressSyntax.ShortForms | AddressSyntax.Zones)
            {
                IsCaseSensitive = true,
                IsFussyAboutSpace = true,
                SkipsIndentedLines = true,
            },
        };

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
            ],
            Labels = [Row("::1/128", 0), Row("::ffff:0:0/96", 4), Row("2002::/16", 2), Row("2001::/32", 5), Row("fc00::/7", 13)],
            SharedBits = (destination, source, _) => CommonBits(destination, source),
            LeavesIPv4Lists = true,
            MatchesPrefixesAcrossFamilies = true,
        };

    // A static program has no loader to tell by, but it carries musl's own error texts.
    public static bool IsIn(ProgramImage program) =>
        program.HasLoader("ld-musl")
        || (program.IsRunning ? program.Contains("Name does not resolve") : program.HasLibrary("ld-musl-*"));

    public override ReverseRules Reverse => new MuslReverse();

    public override ServerRules ServerRules(ServerGroup group) => new(() => new AllAtOnce(group), new MuslReplies(), EdnsSize: 0);

    public override string? Rule(Topic topic) => MuslDepartures.On(topic);

    public override IEnumerable<Finding> Hazards(ResolvConf inForce, ResolvConf own)
    {
        if (inForce.Search.LineLength > LongestLine)
        {
            yield return Finding.Warning(
                FindingCodes.LineTooLong,
                inForce.Search.Origin,
                $"The search line is longer than {LongestLine} characters.",
                "musl ignores all of it, so programs built on musl search nothing.",
                "Shorten it."
            );
        }

        if (own.Ndots.Value == 0 && Array.Exists(own.Search.Domains, domain => domain is not ("" or ".")))
        {
            // Docker writes ndots:0 on purpose, so that the names of its containers come first.
            yield return Finding
                .Warning(
                    FindingCodes.NdotsZero,
                    own.Ndots.Origin,
                    "ndots is 0, and there is a search list.",
                    "musl never uses the list.",
                    "Set ndots to 1, or use full names.",
                    own.Decisive("ndots")?.Corrected(1)
                )
                .AsNoteIf($"{own.Servers[0]}" == DockerServer);
        }
    }

    public override string? Objection(string name, AddressFamily family) => NameSyntax.Lengths.Check(name)?.Message;

    public override HostsMatch Choose(
        HostsLine[] lines,
        Func<HostsLine, IPAddress?> addressOf,
        AddressFamily family,
        bool isMulti
    )
    {
        var match = EveryLine(lines, addressOf, family);
        return new(
            [.. match.Addresses.Take(MostAddresses)],
            Array.Find(lines, line => MayBeCanonicalInHosts(line.Names[0])) ?? lines[0]
        );
    }

    public override bool MayBeCanonicalInHosts(string name) =>
        name.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '-' or > '\x7F');

    public override SearchOrder OrderFor(string name, Snapshot snapshot)
    {
        var order = SearchOrder.ByDots(name, snapshot.Dns);
        return order.AsIsFirst ? order with { Suffixes = [] } : order;
    }

    // Each reply is looked at in turn, so a failure of either one outweighs the other's addresses.
    public override Reply Judge(Replies replies, SearchCandidate candidate)
    {
        if (Spoils(replies.First))
        {
            return replies.First;
        }

        return Spoils(replies.Second) ? replies.Second : replies.With(QueryOutcome.Answered) ?? replies.First;
    }

    public override (IPAddress[] Addresses, string CanonicalName) Harvest(
        SearchCandidate candidate,
        Reply first,
        Reply second,
        AddressFamily family
    ) =>
        (
            [.. second.Addresses.Concat(first.Addresses).Take(MostAddresses)],
            first.Name ?? second.Name ?? (candidate.Suffix is null ? NameSyntax.WithoutFinalDot(candidate.Name) : candidate.Name)
        );

    public override SearchAction After(Miss miss) =>
        miss.Outcome is QueryOutcome.NoSuchName or QueryOutcome.Unsendable ? SearchAction.Next : SearchAction.Stop;

    public override (ResolutionStatus Result, SourceStatus Status, Miss Cause) Conclude(
        Failures failures,
        SearchOrder order,
        AddressFamily family
    ) =>
        failures.Last switch
        {
            { Outcome: QueryOutcome.NoSuchName or QueryOutcome.Unsendable } last => (
                ResolutionStatus.NotFound,
                SourceStatus.NotFound,
                last
            ),
            { WasAccepted: true } last => (ResolutionStatus.NoData, SourceStatus.NotFound, last),
            var last => (
                last.Outcome == QueryOutcome.NoSocket ? ResolutionStatus.Failed : ResolutionStatus.TryAgain,
                SourceStatus.Unavailable,
                last
            ),
        };

    private static bool Spoils(Reply reply) => !reply.IsAccepted || reply.Outcome == QueryOutcome.NoSuchName;
}
