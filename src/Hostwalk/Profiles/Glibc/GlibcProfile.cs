using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;
using static Hostwalk.Profiles.SortRules;

namespace Hostwalk.Profiles.Glibc;

/// <summary><c>getaddrinfo</c> of glibc 2.36 to 2.41, called with <c>AI_CANONNAME</c>.</summary>
internal class GlibcProfile : Profile
{
    private static readonly NameSyntax Syntax = new(NameSyntax.ServiceCharacters, HyphenRule.NotFirst);
    private static readonly Version ReloadsResolvConf = new(2, 26);
    private static readonly Version ReloadsNsswitch = new(2, 33);

    public override string Name => "glibc";

    public override Dialect Dialect { get; } =
        new()
        {
            Reader = "glibc",
            Blanks = " \t",
            Suffixes = list => list.Domains.Select(domain => domain.StartsWith('.') ? domain[1..] : domain),
            Options = new(
                (word, flag) => word.StartsWith(flag, StringComparison.Ordinal),
                [
                    ("rotate", ResolverFlags.Rotate),
                    ("edns0", ResolverFlags.Edns),
                    ("use-vc", ResolverFlags.UseTcp),
                    ("single-request-reopen", ResolverFlags.PortPerQuery),
                    ("single-request", ResolverFlags.SingleRequest),
                    ("no-tld-query", ResolverFlags.NoTldQuery),
                    ("no_tld_query", ResolverFlags.NoTldQuery),
                    ("no-aaaa", ResolverFlags.NoAaaa),
                    ("trust-ad", ResolverFlags.TrustAd),
                    ("no-reload", ResolverFlags.NoReload),
                    ("strict-error", ResolverFlags.StrictError),
                ],
                Timeout: (0, 30),
                Attempts: (0, 5)
            )
            {
                TakesMinus = true,
            },
            Hosts = new(AddressSyntax.Strict),
            ReadsVariables = true,
            ReadsGlibcFiles = true,
            ReadSources = NsswitchReader.Read,
        };

    // The tables of RFC 3484, which RFC 6724 has since replaced, with rows for site-local, unique local and Teredo addresses.
    public override SortRules Sorting { get; } =
        new()
        {
            Precedences = [Row("::1/128", 50), Row("2002::/16", 30), Row("::/96", 20), Row("::ffff:0:0/96", 10)],
            Labels =
            [
                Row("::1/128", 0),
                Row("2002::/16", 2),
                Row("::/96", 3),
                Row("::ffff:0:0/96", 4),
                Row("fec0::/10", 5),
                Row("fc00::/7", 6),
                Row("2001::/32", 7),
            ],
            IPv4Scopes = LocalIPv4,
            KnowsInterfaces = true,
            SharedBits = (destination, source, own) =>
                destination.AddressFamily == AddressFamily.InterNetworkV6 || IsInSubnet(destination, source, own)
                    ? CommonBits(destination, source)
                    : 0,
        };

    public override bool AsksNscd => true;

    public override bool LoadsModules => true;

    public static bool IsIn(ProgramImage program) => program.HasLoader("ld-linux") || program.HasLoader("ld64.so");

    public override ReverseRules Reverse => new GlibcReverse();

    public override ServerRules ServerRules(ServerGroup group) =>
        new(
            () => new InTurnAsPair(group),
            new GlibcReplies(),
            EdnsSize: group.Has(ResolverFlags.Edns) ? (ushort)1200 : (ushort)0
        );

    public override Staleness? StalenessOf(string path, Snapshot snapshot, Version? oldGlibc) =>
        Path.GetFileName(path) switch
        {
            "resolv.conf" when oldGlibc is not null && oldGlibc < ReloadsResolvConf => ReadOnceBy($"glibc {oldGlibc}"),
            "nsswitch.conf" when oldGlibc is not null && oldGlibc < ReloadsNsswitch => ReadOnceBy($"glibc {oldGlibc}"),
            "resolv.conf" => Staleness.ByOption(snapshot.Dns, Dialect.Reader),
            "host.conf" => ReadOnceBy("glibc"),
            "gai.conf" => new("glibc reads it only once, unless it said \"reload yes\".", IsLikely: true),
            _ => null,
        };

    public override IPAddress Literal(IPAddress address, AddressFamily family) =>
        family == AddressFamily.InterNetwork ? address.Unmapped() : address;

    // A look-up of one family takes another path through glibc, on which only the reply's copy of the name is checked.
    public override string? Objection(string name, AddressFamily family)
    {
        var syntax = family == AddressFamily.Unspecified ? Syntax : NameSyntax.Lengths;
        return name == "." ? null : syntax.Check(name)?.Message;
    }

    public override HostsMatch Choose(
        HostsLine[] lines,
        Func<HostsLine, IPAddress?> addressOf,
        AddressFamily family,
        bool isMulti
    )
    {
        var addresses = new List<IPAddress>();
        HostsLine? first = null;
        foreach (var line in lines)
        {
            var listed = addressOf(line)!;
            var isLoopbackForIPv4 = family == AddressFamily.InterNetwork && listed.Equals(IPAddress.IPv6Loopback);
            var address = isLoopbackForIPv4 ? IPAddress.Loopback : Literal(listed, family);
            if (address.Fits(family) && (isMulti || first is null))
            {
                addresses.Add(address);
                first ??= line;
            }
        }

        return new(addresses.ToArray(), first);
    }

    public override bool OverlooksMissingHostsFile(AddressFamily family) => family != AddressFamily.Unspecified;

    // The name is replaced before the search and again inside it, so a target is searched, and a target's target is not.
    public override SearchOrder OrderFor(string name, Snapshot snapshot)
    {
        if (AliasOf(name, snapshot) is not { } alias)
        {
            return Searched(name, snapshot.Dns);
        }

        return AliasOf(alias.Target, snapshot) is { } second
            ? SearchOrder.Only(second.Target, SearchReason.Alias) with
            {
                Aliases = [alias, second],
            }
            : Searched(alias.Target, snapshot.Dns) with
            {
                Aliases = [alias],
            };
    }

    public override SearchOrder OrderForRecords(string name, Snapshot snapshot) =>
        AliasAlone(name, snapshot) ?? Searched(name, snapshot.Dns);

    // Once either reply has answers, both are read, A first. Damage in A's spoils all, and in AAAA's only itself.
    public override Reply Judge(Replies replies, SearchCandidate candidate)
    {
        var first = replies.First;
        var second = replies.Second;
        if (HasAnswers(first) || HasAnswers(second))
        {
            var firstDecides = first.Outcome == QueryOutcome.Malformed || first.Addresses.Length > 0;
            var secondHasNothing = !HasAnswers(second) && second.Addresses is [];
            return AsRead(firstDecides || secondHasNothing ? first : second);
        }

        var isEmpty = first.Outcome is QueryOutcome.NoData or QueryOutcome.NoRecursion;
        return second.IsAccepted && (!first.IsAccepted || isEmpty) ? second : first;
    }

    public override (IPAddress[] Addresses, string CanonicalName) Harvest(
        SearchCandidate candidate,
        Reply first,
        Reply second,
        AddressFamily family
    ) =>
        candidate.Name == "." || Syntax.Allows(candidate.Name)
            ? base.Harvest(candidate, first, second, family)
            : ([], candidate.Name);

    public override SearchAction After(Miss miss) =>
        miss.Outcome switch
        {
            QueryOutcome.DeadEnd or QueryOutcome.Malformed => SearchAction.Stop,
            _ when miss.Candidate.Suffix is null => SearchAction.Next,
            QueryOutcome.NoSuchName or QueryOutcome.NoData or QueryOutcome.ServerFailure => SearchAction.Next,
            QueryOutcome.NoRecursion when miss.WasAccepted => SearchAction.Next,
            QueryOutcome.Unreachable or QueryOutcome.NoSocket => SearchAction.Stop,
            _ => SearchAction.SkipSuffixes,
        };

    public override (ResolutionStatus Result, SourceStatus Status, Miss Cause) Conclude(
        Failures failures,
        SearchOrder order,
        AddressFamily family
    )
    {
        var last = failures.Last;
        if (last.Outcome == QueryOutcome.DeadEnd)
        {
            return (
                ResolutionStatus.NotFound,
                family == AddressFamily.Unspecified ? SourceStatus.NotFound : SourceStatus.TryAgain,
                last
            );
        }

        if (last.Outcome == QueryOutcome.Malformed)
        {
            return (ResolutionStatus.NotFound, SourceStatus.Unavailable, last);
        }

        var cause = CauseAmong(failures, order);

        // The status comes from errno, which only the last query that was sent leaves behind.
        var status =
            last.WasAccepted || last.Outcome == QueryOutcome.Unsendable ? SourceStatus.NotFound : SourceStatus.Unavailable;
        return (ResultOf(cause), status, cause);
    }

    private Miss CauseAmong(Failures failures, SearchOrder order)
    {
        if (After(failures.Last) == SearchAction.Stop)
        {
            return failures.Last;
        }

        if (order.AsIsFirst)
        {
            return failures.First;
        }

        return failures.Find(miss => miss.Candidate.Suffix is not null && ResultOf(miss) == ResolutionStatus.NoData)
            ?? failures.Find(miss => miss is { Candidate.Suffix: not null, Outcome: QueryOutcome.ServerFailure })
            ?? failures.Last;
    }

    protected static SearchOrder Searched(string name, ResolvConf conf)
    {
        var order = SearchOrder.ByDots(name, conf);
        return conf.Has(ResolverFlags.NoTldQuery) && order.Suffixes.Length > 0 && !name.Contains('.')
            ? order with
            {
                AsIsLast = false,
            }
            : order;
    }

    private static Staleness ReadOnceBy(string reader) => new($"{reader} reads it only once.", IsLikely: true);

    private static bool HasAnswers(Reply reply) =>
        reply.Outcome is QueryOutcome.Answered or QueryOutcome.DeadEnd or QueryOutcome.Malformed or QueryOutcome.BadName;

    private static Reply AsRead(Reply reply) =>
        reply is { Addresses: [_, ..], Outcome: not (QueryOutcome.Answered or QueryOutcome.Malformed) }
            ? reply with
            {
                Outcome = QueryOutcome.Answered,
            }
            : reply;

    private static ResolutionStatus ResultOf(Miss miss) =>
        miss.Outcome switch
        {
            QueryOutcome.NoSuchName or QueryOutcome.FormatError or QueryOutcome.Unsendable => ResolutionStatus.NotFound,
            QueryOutcome.NoData => ResolutionStatus.NoData,
            QueryOutcome.NoRecursion when miss.WasAccepted => ResolutionStatus.NoData,
            QueryOutcome.Refused when miss.WasAccepted => ResolutionStatus.NotFound,
            QueryOutcome.NoSocket => ResolutionStatus.Failed,
            _ => ResolutionStatus.TryAgain,
        };

    // glibc reads prefix lengths only on a host that has IPv6 beyond loopback.
    private static bool IsInSubnet(IPAddress destination, IPAddress source, OwnAddresses own) =>
        own.Current.HasIPv6 && own.Current.Find(source) is { } subnet
            ? CommonBits(destination, source) >= 96 + subnet.PrefixLength
            : destination.Equals(source);
}
