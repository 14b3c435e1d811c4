using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Bsd;

/// <summary><c>getaddrinfo</c> of NetBSD, as it stood in 2022 on the way to NetBSD 10.</summary>
internal sealed class NetBsdProfile : BsdProfile
{
    private static readonly Dialect Shared = DialectOf("NetBSD", ("no-check-names", ResolverFlags.NoCheckNames));

    public override string Name => "netbsd";

    public override Dialect Dialect { get; } =
        Shared with
        {
            Hosts = Shared.Hosts with { NeedsLineEnd = true },
            Options = Shared.Options with { Opposites = [("check-names", ResolverFlags.NoCheckNames)] },
        };

    public override ReverseRules Reverse { get; } = new BsdReverse(failure: Verdict.NotFound, unusable: ResolutionStatus.Failed);

    public override ResolutionStatus Unlisted => ResolutionStatus.NoData;

    protected override bool AsksIPv6First => true;

    protected override NameSyntax Syntax => NameSyntax.HostName;

    protected override bool KeepsMappedAddresses => false;

    public static bool IsIn(ProgramImage program) => program.HasLoader("ld.elf_so") || program.HasFile("/libexec/ld.elf_so");

    public override string? Rule(Topic topic) =>
        topic switch
        {
            Topic.ServerError =>
                "NetBSD goes on after a timeout, and drops the other suffixes at REFUSED or at SERVFAIL for A alone",
            Topic.SkippedCandidates or Topic.RootSuffix =>
                "NetBSD drops the other suffixes at a candidate that DNS cannot carry, as that of \"search .\" is",
            Topic.Reporting => "NetBSD reports a missing name and a timeout as no data, and REFUSED as a failure",
            Topic.HostsSpace => $"{base.Rule(topic)}, or has no line end",
            Topic.MappedAddresses => "NetBSD drops a mapped IPv4 address from DNS, and unwraps none",
            _ => base.Rule(topic),
        };

    protected override SearchAction AfterError(Miss miss) =>
        miss.Candidate.Suffix is null ? SearchAction.Next : SearchAction.SkipSuffixes;

    protected override bool RemembersFailure(Miss miss) =>
        miss is { OutcomeOfA: QueryOutcome.ServerFailure, OutcomeOfAaaa: QueryOutcome.ServerFailure };

    protected override (ResolutionStatus Result, SourceStatus Status) Report(Error error) =>
        error switch
        {
            Error.TryAgain => (ResolutionStatus.TryAgain, SourceStatus.TryAgain),
            Error.NoRecovery => (ResolutionStatus.Failed, SourceStatus.Unavailable),
            _ => (ResolutionStatus.NoData, SourceStatus.NotFound),
        };
}
