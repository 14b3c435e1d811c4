using Hostwalk.Configuration;
using Hostwalk.Profiles.Bsd;
using Hostwalk.Profiles.Glibc;
using Hostwalk.Profiles.Go;
using Hostwalk.Profiles.Manual;
using Hostwalk.Profiles.Musl;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Profiles;

/// <summary>What a resolver makes of the matching lines of the hosts file.</summary>
/// <param name="Addresses">Those that it gives.</param>
/// <param name="Line">The line that gives the canonical name; null if no line counts.</param>
internal readonly record struct HostsMatch(IPAddress[] Addresses, HostsLine? Line);

/// <summary>Why a process may still go by what a file held before.</summary>
/// <param name="Cause">As a sentence.</param>
/// <param name="IsLikely">Whether the settings in sight say so, rather than fail to rule it out.</param>
internal readonly record struct Staleness(string Cause, bool IsLikely)
{
    /// <summary>That of resolv.conf, for a resolver that knows <c>no-reload</c>.</summary>
    public static Staleness ByOption(ResolvConf conf, string reader) =>
        conf.Has(ResolverFlags.NoReload)
            ? new($"With the option no-reload, {reader} reads it only once.", IsLikely: true)
            : new($"{reader} reads it again, unless the old file had the option no-reload.", IsLikely: false);
}

/// <summary>
/// All that sets one resolver apart, as data and pure functions. Nothing outside this folder asks which one it has.
/// </summary>
internal abstract class Profile
{
    /// <summary>The profiles that <c>compare</c> shows; it explains the others by how they differ from the first.</summary>
    public static ResolverProfile[] All => Enum.GetValues<ResolverProfile>()[1..];

    /// <summary>
    /// The profiles whose resolvers a Linux host or its containers may run, so that their hazards are worth a note.
    /// </summary>
    public static ResolverProfile[] OfLinux => [ResolverProfile.Glibc, ResolverProfile.Go, ResolverProfile.Musl];

    public abstract string Name { get; }

    public abstract Dialect Dialect { get; }

    public abstract SortRules Sorting { get; }

    public abstract ReverseRules Reverse { get; }

    /// <summary>The status of an address, or of a hosts entry, that is not of the family asked for.</summary>
    public virtual ResolutionStatus WrongFamily => ResolutionStatus.NoData;

    /// <summary>The status of a name that a source other than DNS does not have.</summary>
    public virtual ResolutionStatus Unlisted => ResolutionStatus.NotFound;

    /// <summary>What nsswitch.conf is told if there is no hosts file.</summary>
    public virtual SourceStatus WithoutHostsFile => SourceStatus.Unavailable;

    /// <summary>Whether the sortlist also orders the IPv4 addresses of a look-up of both families.</summary>
    public virtual bool AppliesSortListToPair => false;

    /// <summary>Whether the sources of nsswitch.conf are glibc's NSS modules.</summary>
    public virtual bool LoadsModules => false;

    /// <summary>What a process is that has this resolver built in, such as "a Go program"; null for a C library.</summary>
    public virtual string? BuiltInto => null;

    /// <summary>Whether a failure of the <c>dns</c> source is reported even when later sources fail too.</summary>
    public virtual bool KeepsDnsError => false;

    /// <summary>Whether the operating system answers in place of the sources.</summary>
    public virtual bool Delegates => false;

    /// <summary>Whether it asks nscd before its own sources.</summary>
    public virtual bool AsksNscd => false;

    /// <summary>How to make it send plain queries, as the end of a sentence.</summary>
    public virtual string WayWithoutEdns => "remove edns0 from the options";

    /// <summary>The modules that are not among its sources, but for whose names it turns to the C library.</summary>
    public string[] BorrowedModules { get; init; } = [];

    /// <summary>What is worth knowing about why it was chosen.</summary>
    public Finding[] Remarks { get; init; } = [];

    public static Profile For(ResolverProfile choice) =>
        choice switch
        {
            ResolverProfile.Musl => new MuslProfile(),
            ResolverProfile.Go => new GoProfile(),
            ResolverProfile.Rfc1535 => new Rfc1535Profile(),
            ResolverProfile.Classic => new ClassicProfile(),
            ResolverProfile.FreeBsd => new FreeBsdProfile(),
            ResolverProfile.NetBsd => new NetBsdProfile(),
            _ => new GlibcProfile(),
        };

    /// <summary>The status of a request that a source other than DNS has no answer to.</summary>
    public ResolutionStatus MissOf(Request request) => request.Kind == RequestKind.Name ? ResolutionStatus.NotFound : Unlisted;

    /// <summary>Whether the next source is asked after one has ended so.</summary>
    public virtual SourceAction ActionAfter(SourceRule rule, SourceStatus status, ResolutionStatus result) => rule.After(status);

    public abstract ServerRules ServerRules(ServerGroup group);

    /// <summary>How it departs from glibc on a point, as a sentence; null if it does not.</summary>
    public virtual string? Rule(Topic topic) => null;

    /// <summary>What in a configuration would trip this resolver, whichever profile is in force.</summary>
    /// <param name="inForce">The settings as that profile read them.</param>
    /// <param name="own">The same as this resolver reads them.</param>
    public virtual IEnumerable<Finding> Hazards(ResolvConf inForce, ResolvConf own) => [];

    /// <summary>Whether a running process would follow a change to one of its files, and if not, why.</summary>
    public virtual Staleness? StalenessOf(string path, Snapshot snapshot, Version? oldGlibc) => null;

    /// <summary>A written address with its zone; null if the zone is unknown, and it minds.</summary>
    public virtual IPAddress? WithZone(NumericAddress written, AddressFamily family, Func<string, uint> interfaceIndex) =>
        written.Resolve(interfaceIndex);

    /// <summary>Whether a text that spells an address is looked up as a name all the same.</summary>
    /// <param name="fitsFamily">Whether it is of the family that is asked for.</param>
    /// <param name="isZoneKnown">Whether it has no zone, or that of an interface.</param>
    public virtual bool TakesForName(bool fitsFamily, bool isZoneKnown) => false;

    /// <summary>An address written as the name, as this resolver returns it.</summary>
    public virtual IPAddress Literal(IPAddress address, AddressFamily family) => address;

    /// <summary>Why this resolver would not ask a name server for the name; null if it would.</summary>
    public abstract string? Objection(string name, AddressFamily family);

    public abstract HostsMatch Choose(
        HostsLine[] lines,
        Func<HostsLine, IPAddress?> addressOf,
        AddressFamily family,
        bool isMulti
    );

    /// <summary>Whether a missing hosts file leaves the error of an earlier source standing.</summary>
    public virtual bool OverlooksMissingHostsFile(AddressFamily family) => false;

    public virtual bool MayBeCanonicalInHosts(string name) => true;

    public abstract SearchOrder OrderFor(string name, Snapshot snapshot);

    /// <summary>The result of a search order in which there is nothing to ask.</summary>
    public virtual ResolutionStatus WithoutCandidates(AddressFamily family) => ResolutionStatus.NotFound;

    /// <summary>The reply that speaks for a candidate.</summary>
    public abstract Reply Judge(Replies replies, SearchCandidate candidate);

    /// <summary>The addresses and the canonical name of a candidate that was answered.</summary>
    public virtual (IPAddress[] Addresses, string CanonicalName) Harvest(
        SearchCandidate candidate,
        Reply first,
        Reply second,
        AddressFamily family
    ) =>
        (
            [.. first.Addresses, .. second.Addresses],
            (first.Addresses.Length > 0 ? first : second).Name ?? NameSyntax.WithoutFinalDot(candidate.Name)
        );

    public abstract SearchAction After(Miss miss);

    /// <summary>The result of a walk that found nothing, its status for nsswitch.conf, and the candidate to blame.</summary>
    public abstract (ResolutionStatus Result, SourceStatus Status, Miss Cause) Conclude(
        Failures failures,
        SearchOrder order,
        AddressFamily family
    );

    public virtual string? ObjectionToRecords(string name)
    {
        // An escape takes four characters for one byte.
        var fits = new Question(name, default) { IsForRecords = true }.CanSend;
        return name == "." || (fits && name.Contains('\\')) ? null : NameSyntax.Lengths.Check(name)?.Message;
    }

    public virtual SearchOrder OrderForRecords(string name, Snapshot snapshot) => OrderFor(name, snapshot);

    /// <summary>As <see cref="Conclude"/>, but a reply that cannot be used is a failure, and not "no such name".</summary>
    public virtual (ResolutionStatus Result, SourceStatus Status, Miss Cause) ConcludeRecords(
        Failures failures,
        SearchOrder order
    )
    {
        var (result, status, cause) = Conclude(failures, order, AddressFamily.Unspecified);
        return cause.Outcome switch
        {
            QueryOutcome.DeadEnd => (ResolutionStatus.NoData, status, cause),
            QueryOutcome.Malformed or QueryOutcome.FormatError or QueryOutcome.Refused when result != ResolutionStatus.TryAgain =>
                (ResolutionStatus.Failed, SourceStatus.Unavailable, cause),
            _ => (result, status, cause),
        };
    }

    /// <summary>Every line counts, and a name that is listed only in the other family still ends the look-up.</summary>
    public static HostsMatch EveryLine(HostsLine[] lines, Func<HostsLine, IPAddress?> addressOf, AddressFamily family) =>
        new(
            [.. lines.Select(addressOf).OfType<IPAddress>().Where(address => address.Fits(family))],
            Array.Find(lines, line => addressOf(line) is not null)
        );


    /// <summary>The order of a name whose alias's target is its only candidate; null if it has no alias.</summary>
    protected static SearchOrder? AliasAlone(string name, Snapshot snapshot) =>
        AliasOf(name, snapshot) is { } alias
            ? SearchOrder.Only(alias.Target, SearchReason.Alias) with
            {
                Aliases = [alias],
            }
            : null;

    protected static AliasStep? AliasOf(string name, Snapshot snapshot) =>
        snapshot.Aliases.Find(name) is { } target ? new(name, target.Value, target.Origin) : null;
}
