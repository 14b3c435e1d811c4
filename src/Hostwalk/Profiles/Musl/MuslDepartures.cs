namespace Hostwalk.Profiles.Musl;

/// <summary>Where musl departs from glibc, one point to a sentence.</summary>
internal static class MuslDepartures
{
    public static string? On(Topic topic) =>
        topic switch
        {
            Topic.MappedAddresses => "musl never unwraps a mapped IPv4 address",
            Topic.Names => "musl asks for any name that fits in a message",
            Topic.CarriageReturns => "musl takes carriage returns as spaces",
            Topic.LongLines => "musl drops lines of over 254 characters",
            Topic.RepeatedOptions => "musl takes the first value of an option that is given twice on a line",
            Topic.Variables => "musl ignores LOCALDOMAIN and RES_OPTIONS",
            Topic.HostNameDomain => "musl never searches the host name's domain",
            Topic.DomainList => "musl takes domain as another word for search, with all its domains",
            Topic.BareSearch => "musl clears the search list at a line without domains",
            Topic.Sources => "musl ignores nsswitch.conf: the hosts file comes first, then DNS",
            Topic.HostsCase => "musl matches the hosts file by exact case",
            Topic.HostsSpace => "musl skips a hosts line that is indented, and a name with no space or line end after it",
            Topic.HostsEveryLine => "musl takes every matching line of the hosts file, whether or not multi is on",
            Topic.HostsOtherFamily => "musl stops at a hosts entry of the other family",
            Topic.HostsAddresses => "musl takes zones and short forms of an address in the hosts file",
            Topic.HostsLoopback => "musl does not take ::1 in the hosts file for 127.0.0.1",
            Topic.Aliases => "musl ignores HOSTALIASES",
            Topic.Order => "musl never searches a name that has ndots dots; one with fewer gets the suffixes first",
            Topic.SkippedCandidates => "musl goes on past a candidate that DNS cannot carry",
            Topic.EmptyAnswer => "musl stops at a name that exists without an address",
            Topic.ServerError => "musl stops at the first name that no server will answer",
            Topic.Reporting => "musl reports the last candidate alone: any empty answer as no data, and any error as temporary",
            Topic.Race => "musl asks all servers at once, and the first reply wins",
            Topic.Failover => "musl has its own view of which reply is the last word, and which calls for another server",
            Topic.Patience => "musl takes the timeout as the total, and divides it among the attempts",
            Topic.UnspecifiedServer => "musl does not hear the replies of a server that is listed as 0.0.0.0",
            Topic.Edns => "musl ignores edns0, and sends plain queries",
            Topic.Truncation => "musl asks again over TCP for the truncated question alone",
            Topic.Records => "musl takes a reply's records whatever their owner, up to the first that is damaged",
            Topic.Pair => "musl drops both families when the query for either fails",
            Topic.AddressLimit => "musl keeps at most 48 addresses",
            _ => null,
        };
}
