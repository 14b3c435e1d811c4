using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Bsd;

/// <summary><c>getaddrinfo</c> of FreeBSD 14.</summary>
internal sealed class FreeBsdProfile : BsdProfile
{
    public override string Name => "freebsd";

    public override Dialect Dialect { get; } =
        DialectOf(
            "FreeBSD",
            ("usevc", ResolverFlags.UseTcp),
            ("no-tld-query", ResolverFlags.NoTldQuery),
            ("no_tld_query", ResolverFlags.NoTldQuery)
        );

    public override ReverseRules Reverse { get; } =
        new BsdReverse(failure: new(ResolutionStatus.NotFound, SourceStatus.Unavailable), unusable: ResolutionStatus.NotFound);

    protected override bool AsksIPv6First => false;

    protected override NameSyntax Syntax { get; } = new(NameSyntax.ServiceCharacters, HyphenRule.NotAtLabelEnds);

    public static bool IsIn(ProgramImage program) => program.HasLoader("ld-elf.so") || program.HasFile("/bin/freebsd-version");

    public override string? Rule(Topic topic) =>
        topic switch
        {
            Topic.ServerError => "FreeBSD goes on after a timeout, and stops at REFUSED or at SERVFAIL for AAAA alone",
            Topic.SkippedCandidates or Topic.RootSuffix =>
                "FreeBSD stops at a candidate that DNS cannot carry, as that of \"search .\" is",
            Topic.Zones => "FreeBSD looks an address with an unknown zone up as a name",
            Topic.Reporting => "FreeBSD reports a timeout as no data, and any error of a server as not found",
            _ => base.Rule(topic),
        };

    public override bool TakesForName(bool fitsFamily, bool isZoneKnown) => !fitsFamily || !isZoneKnown;

    // Its status for "no data" is one that no rule of nsswitch.conf can name.
    public override SourceAction ActionAfter(SourceRule rule, SourceStatus status, ResolutionStatus result) =>
        result == ResolutionStatus.NoData ? SourceAction.Continue : rule.After(status);

    // It reads the file once for IPv6, and then for IPv4.
    public override HostsMatch Choose(
        HostsLine[] lines,
        Func<HostsLine, IPAddress?> addressOf,
        AddressFamily family,
        bool isMulti
    ) =>
        base.Choose(
            [.. lines.OrderBy(line => addressOf(line)?.AddressFamily == AddressFamily.InterNetwork)],
            addressOf,
            family,
            isMulti
        );

    // Once the name has been asked as it is, the root in the list drops itself and all after it.
    protected override SearchOrder Searched(SearchOrder order, ResolvConf conf)
    {
        if (order.AsIsFirst)
        {
            return order with { Suffixes = [.. order.Suffixes.TakeWhile(suffix => suffix is not ("" or "."))] };
        }

        var isBarred = conf.Has(ResolverFlags.NoTldQuery) && order.Suffixes is not [] && !order.Stem.Contains('.');
        return order with { AsIsLast = !isBarred };
    }

    protected override SearchAction AfterError(Miss miss) => SearchAction.Stop;

    protected override bool RemembersFailure(Miss miss) => miss.Outcome == QueryOutcome.ServerFailure;

    protected override (ResolutionStatus Result, SourceStatus Status) Report(Error error) =>
        (error == Error.NoData ? ResolutionStatus.NoData : ResolutionStatus.NotFound, SourceStatus.NotFound);
}
