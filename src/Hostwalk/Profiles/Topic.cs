namespace Hostwalk.Profiles;

/// <summary>The single points on which a resolver may depart from glibc. Each profile words those on which it does.</summary>
internal enum Topic
{
    // The name as it is given.
    AddressForms,
    MappedAddresses,
    Zones,
    Names,

    // Reading resolv.conf.
    CarriageReturns,
    Indents,
    LongLines,
    RepeatedOptions,
    Variables,
    HostNameDomain,
    DomainList,
    BareSearch,
    RootSuffix,
    Parents,

    // The sources and the hosts file.
    Sources,
    Actions,
    HostsCase,
    HostsSpace,
    HostsFinalDot,
    HostsEveryLine,
    HostsOtherFamily,
    HostsAddresses,
    HostsLoopback,

    // The walk.
    Aliases,
    Order,
    SkippedCandidates,
    EmptyAnswer,
    DeadEnd,
    ServerError,
    Reporting,

    // The exchange.
    Race,
    Failover,
    Patience,
    UnspecifiedServer,
    Edns,
    Truncation,
    Records,
    Pair,
    AddressLimit,
}
