namespace Hostwalk.Profiles.Go;

/// <summary>Where Go departs from glibc, one point to a sentence.</summary>
internal static class GoDepartures
{
    public static string? On(Topic topic) =>
        topic switch
        {
            Topic.AddressForms => "Go takes only four decimal parts as an IPv4 address",
            Topic.MappedAddresses => "Go unwraps a mapped IPv4 address",
            Topic.Zones => "Go takes any zone on any IPv6 address, and drops it when one family is asked for",
            Topic.Names => "Go takes as a name only letters, digits, underscores and inner hyphens, and not digits alone",
            Topic.CarriageReturns => "Go takes carriage returns as spaces",
            Topic.Indents => "Go reads indented lines of resolv.conf",
            Topic.Variables => "Go ignores LOCALDOMAIN and RES_OPTIONS",
            Topic.BareSearch => "Go clears the search list at a line without domains",
            Topic.RootSuffix => "Go drops \".\" from the search list",
            Topic.Sources => "Go takes only the order of files and dns from nsswitch.conf, without its actions or modules",
            Topic.HostsFinalDot => "Go ignores a final dot when it matches the hosts file",
            Topic.HostsEveryLine => "Go takes every matching line of the hosts file, whether or not multi is on",
            Topic.HostsOtherFamily => "Go stops at a hosts entry of the other family",
            Topic.HostsAddresses => "Go takes an address with a zone in the hosts file",
            Topic.HostsLoopback => "Go does not take ::1 in the hosts file for 127.0.0.1",
            Topic.Aliases => "Go ignores HOSTALIASES",
            Topic.SkippedCandidates => "Go passes over a candidate that is too long or lies under .onion",
            Topic.DeadEnd => "Go goes on to the next candidate after a CNAME without an address",
            Topic.ServerError => "Go goes on to the next candidate after any error",
            Topic.Reporting => "Go reports one candidate alone: any empty answer as no such name, and any error as temporary",
            Topic.Failover => "Go asks the next server after any reply but an answer or a denial",
            Topic.Patience => "Go gives each server the same timeout, and does not hear a late reply",
            Topic.Edns => "Go sends EDNS with or without edns0",
            Topic.Truncation => "Go asks again over TCP for the truncated question alone",
            Topic.Records => "Go takes a reply's records whatever their owner, and has its own view of damage",
            Topic.Pair => "Go asks for each family by itself, and takes whichever answers",
            _ => null,
        };
}
