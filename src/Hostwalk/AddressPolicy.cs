using Hostwalk.Names;

namespace Hostwalk;

/// <summary>Policies for <see cref="ResolverOptions.AllowAddress"/>.</summary>
public static class AddressPolicy
{
    // After IANA's special-purpose registries. The first row that covers an address decides, and one that none covers is public.
    private static readonly Row[] Table =
    [
        new("0.0.0.0/8", false), // This network, RFC 791
        new("10.0.0.0/8", false), // Private, RFC 1918
        new("100.64.0.0/10", false), // Carrier-grade NAT, RFC 6598
        new("127.0.0.0/8", false), // Loopback, RFC 1122
        new("168.63.129.16/32", false), // Not in the registry: Azure's platform address, which reaches the host of a machine
        new("169.254.0.0/16", false), // Link-local, with the clouds' metadata services, RFC 3927
        new("172.16.0.0/12", false), // Private, RFC 1918
        new("192.0.0.9/32", true), // Port Control Protocol anycast, RFC 7723
        new("192.0.0.10/32", true), // TURN anycast, RFC 8155
        new("192.0.0.0/24", false), // Protocol assignments, RFC 6890
        new("192.0.2.0/24", false), // Documentation, RFC 5737
        new("192.88.99.0/24", false), // The former 6to4 relays, RFC 7526
        new("192.168.0.0/16", false), // Private, RFC 1918
        new("198.18.0.0/15", false), // Benchmarks, RFC 2544
        new("198.51.100.0/24", false), // Documentation, RFC 5737
        new("203.0.113.0/24", false), // Documentation, RFC 5737
        new("224.0.0.0/4", false), // Multicast, RFC 5771
        new("240.0.0.0/4", false), // Reserved, RFC 1112, and broadcast, RFC 919
        new("2001:1::1/128", true), // Port Control Protocol anycast, RFC 7723
        new("2001:1::2/128", true), // TURN anycast, RFC 8155
        new("2001:1::3/128", true), // DNS-SD registration anycast, RFC 9665
        new("2001:3::/32", true), // AMT, RFC 7450
        new("2001:4:112::/48", true), // AS112, RFC 7535
        new("2001:20::/28", true), // ORCHIDv2, RFC 7343
        new("2001:30::/28", true), // Drone identities, RFC 9374
        new("2001::/23", false), // Protocol assignments, with Teredo and benchmarks, RFC 2928
        new("2001:db8::/32", false), // Documentation, RFC 3849
        new("3fff::/20", false), // Documentation, RFC 9637
        new("2000::/3", true), // Global unicast, RFC 4291
        new("::/0", false), // All else: loopback, local NAT64, unique local, link-local, multicast and unassigned, RFC 4291
    ];

    private static readonly IPNetwork Nat64 = IPNetwork.Parse("64:ff9b::/96"); // RFC 6052
    private static readonly IPNetwork SixToFour = IPNetwork.Parse("2002::/16"); // RFC 3056

    /// <summary>
    /// Allows only addresses that are reachable across the Internet, against server-side request forgery. An IPv6 address that
    /// embeds an IPv4 one (mapped, NAT64 or 6to4) is judged by that.
    /// </summary>
    public static Func<string, IPAddress, bool> PublicOnly { get; } = (_, address) => IsPublic(address);

    private static bool IsPublic(IPAddress address)
    {
        ArgumentNullException.ThrowIfNull(address);
        var judged = Embedded(address.Unzoned());
        return Array.Find(Table, row => row.Network.Contains(judged))?.IsPublic ?? true;
    }

    private static IPAddress Embedded(IPAddress address)
    {
        if (Nat64.Contains(address))
        {
            return new(address.GetAddressBytes().AsSpan(12));
        }

        return SixToFour.Contains(address) ? new(address.GetAddressBytes().AsSpan(2, 4)) : address;
    }

    private sealed record Row(string Prefix, bool IsPublic)
    {
        public IPNetwork Network { get; } = IPNetwork.Parse(Prefix);
    }
}
