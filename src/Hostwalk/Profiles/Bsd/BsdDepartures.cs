namespace Hostwalk.Profiles.Bsd;

/// <summary>The points on which both BSDs depart from glibc, in words.</summary>
internal static class BsdDepartures
{
    public static string? Rule(Topic topic, string reader) =>
        topic switch
        {
            Topic.MappedAddresses => $"{reader} unwraps no mapped IPv4 address",
            Topic.AddressForms => $"{reader} looks an address of the other family up as a name",
            Topic.Names => $"{reader} asks for any name that fits in DNS, and checks it only in the reply",
            Topic.Parents => $"{reader} also searches up to two parents of the local domain",
            Topic.Aliases => $"{reader} asks for an alias's target alone",
            Topic.Actions => $"{reader} gives the rules of nsswitch.conf another status for this outcome of DNS",
            Topic.HostsSpace => $"{reader} misreads a hosts line that is indented or ends in CR LF",
            Topic.HostsEveryLine => $"{reader} takes every matching line of the hosts file",
            Topic.HostsAddresses => $"{reader} takes zones and short forms of addresses in the hosts file",
            Topic.HostsLoopback => $"{reader} does not take ::1 in the hosts file for 127.0.0.1",
            Topic.Pair => $"{reader} asks for each family by itself, and the later query's error decides",
            Topic.Failover => $"{reader} asks for each family by itself, and takes a reply without recursion as the last word",
            Topic.Edns => $"{reader} sends EDNS with a larger size",
            Topic.Records =>
                $"{reader} takes only records of class IN whose names are host names, and keeps those before any damage",
            _ => null,
        };
}
