using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>Why two profiles got different things from the hosts file.</summary>
internal static class HostsDifferences
{
    public static IEnumerable<string> Between(Side glibc, Side other)
    {
        if (other.Source(SourceRule.Files) is not { } theirs)
        {
            return [];
        }

        if (glibc.Source(SourceRule.Files) is not { } ours)
        {
            var isStopped = theirs is { Entry: not null, Addresses: [] } && other.Request.Family != AddressFamily.Unspecified;
            return isStopped ? other.Rule(Topic.HostsOtherFamily) : [];
        }

        if ((ours.Entry ?? theirs.Entry) is null || ours.Description == theirs.Description)
        {
            return [];
        }

        // Each address that only one of them gave is traced to its line.
        var ourLines = LinesOf(glibc);
        var theirLines = LinesOf(other);
        var parted = ours.Addresses.Union(theirs.Addresses).Except(ours.Addresses.Intersect(theirs.Addresses)).ToArray();
        var lines = ourLines.UnionBy(theirLines, line => line.Offset).Where(line => parted is [] || Gives(line, parted));
        return lines
            .Select(line => TopicOf(line, Has(ourLines, line), Has(theirLines, line), glibc, other))
            .SelectMany(other.Rule);
    }

    private static HostsLine[] LinesOf(Side side) => side.Snapshot.Hosts!.Find(side.Request.Name);

    private static bool Has(HostsLine[] lines, HostsLine line) => Array.Exists(lines, other => other.Offset == line.Offset);

    private static bool Gives(HostsLine line, IPAddress[] addresses)
    {
        var listed = line.Address!.Value.Address;
        return Array.Exists(addresses, address => address.ToBits() == listed.ToBits())
            || (listed.Equals(IPAddress.IPv6Loopback) && addresses.Contains(IPAddress.Loopback));
    }

    private static Topic TopicOf(HostsLine line, bool isOurs, bool isTheirs, Side glibc, Side other)
    {
        var name = other.Request.Name;
        if (!isTheirs)
        {
            return line.Names.Contains(name) ? Topic.HostsSpace : Topic.HostsCase;
        }

        if (!isOurs)
        {
            return line.Names.Contains(name, StringComparer.OrdinalIgnoreCase) ? Topic.HostsAddresses : Topic.HostsFinalDot;
        }

        var address = line.Address!.Value.Address;
        var family = other.Request.Family;
        if (address.IsIPv4MappedToIPv6)
        {
            return Topic.MappedAddresses;
        }

        if (!address.Fits(family))
        {
            return address.Equals(IPAddress.IPv6Loopback) ? Topic.HostsLoopback : Topic.HostsOtherFamily;
        }

        return glibc.Snapshot.Multi.Value ? Topic.AddressLimit : Topic.HostsEveryLine;
    }
}
