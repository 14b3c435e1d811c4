using Hostwalk.Protocol;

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
        new("192.0.0.0/24", false), // Protocol assignments, with the anycast addresses of a nearby gateway, RFC 6890
        new("192.0.2.0/24", false), // Documentation, RFC 5737
        new("192.88.99.0/24", false), // The former 6to4 relays, RFC 7526
        new("192.168.0.0/16", false), // Private, RFC 1918
        new("198.18.0.0/15", false), // Benchmarks, RFC 2544
        new("198.51.100.0/24", false), // Documentation, RFC 5737
        new("203.0.113.0/24", false), // Documentation, RFC 5737
        new("224.0.0.0/4", false), // Multicast, RFC 5771
        new("240.0.0.0/4", false), // Reserved, RFC 1112, and broadcast, RFC 919
        new("2001:3::/32", true), // AMT, RFC 7450
        new("2001:4:112::/48", true), // AS112, RFC 7535
        new("2001:20::/28", true), // ORCHIDv2, RFC 7343
        new("2001:30::/28", true), // Drone identities, RFC 9374
        new("2001::/23", false), // Protocol assignments, with Teredo and the anycast addresses of a nearby gateway, RFC 2928
        new("2001:db8::/32", false), // Documentation, RFC 3849
        new("3fff::/20", false), // Documentation, RFC 9637
        new("2000::/3", true), // Global unicast, RFC 4291
        new("::/0", false), // All else: loopback, local NAT64, unique local, link-local, multicast and unassigned, RFC 4291
    ];

    private static readonly IPNetwork WellKnownNat64 = IPNetwork.Parse("64:ff9b::/96"); // RFC 6052
    private static readonly IPNetwork SixToFour = IPNetwork.Parse("2002::/16"); // RFC 3056

    /// <summary>
    /// Allows only addresses that are reachable across the Internet, against server-side request forgery. An IPv6 address that
    /// embeds an IPv4 one (mapped, 6to4, ISATAP, or NAT64 under 64:ff9b::/96) is barred if that one is.
    /// </summary>
    public static Func<string, IPAddress, bool> PublicOnly { get; } = PublicOnlyBehindNat64();

    /// <summary>
    /// The policy <see cref="PublicOnly"/>, for a network whose NAT64 gateway has a prefix of its own. An address under such a
    /// prefix is judged by the IPv4 address that the gateway would send it to.
    /// </summary>
    /// <param name="prefixes">IPv6 prefixes of 32, 40, 48, 56, 64 or 96 bits (RFC 6052, section 2.2).</param>
    /// <exception cref="ArgumentException">A prefix is of another family or length.</exception>
    public static Func<string, IPAddress, bool> PublicOnlyBehindNat64(params IPNetwork[] prefixes)
    {
        ArgumentNullException.ThrowIfNull(prefixes);
        foreach (var prefix in prefixes.Where(prefix => !IsNat64Prefix(prefix)))
        {
            throw new ArgumentException(
                $"{prefix} is no NAT64 prefix, which is an IPv6 network of 32, 40, 48, 56, 64 or 96 bits.",
                nameof(prefixes)
            );
        }

        IPNetwork[] all = [WellKnownNat64, .. prefixes];
        return (_, address) => PlacesOf(address, all).All(IsPublic);
    }

    private static bool IsNat64Prefix(IPNetwork prefix) =>
        prefix is { BaseAddress.AddressFamily: AddressFamily.InterNetworkV6, PrefixLength: 32 or 40 or 48 or 56 or 64 or 96 };

    private static bool IsPublic(IPAddress address) => Array.Find(Table, row => row.Network.Contains(address))?.IsPublic ?? true;

    /// <summary>Every address that a packet for this one may end up at.</summary>
    private static IPAddress[] PlacesOf(IPAddress given, IPNetwork[] nat64Prefixes)
    {
        ArgumentNullException.ThrowIfNull(given);
        var address = given.Unzoned();
        var bytes = address.GetAddressBytes();
        var gateways = Array.FindAll(nat64Prefixes, prefix => prefix.Contains(address));
        if (gateways is not [])
        {
            return Array.ConvertAll(gateways, prefix => Translated(bytes, prefix.PrefixLength));
        }

        var site = SixToFour.Contains(address) ? new(bytes.AsSpan(2, 4)) : address;

        // An ISATAP interface identifier is 0000:5efe and an IPv4 address. Its "universal" and "group" bits may be set (RFC
        // 5214).
        var isIsatap = bytes is [_, _, _, _, _, _, _, _, <= 3, 0, 0x5E, 0xFE, _, _, _, _];
        return isIsatap ? [site, new(bytes.AsSpan(12))] : [site];
    }

    // The IPv4 address follows the prefix, and steps over the ninth byte (RFC 6052, section 2.2).
    private static IPAddress Translated(byte[] bytes, int prefixLength) =>
        new([.. bytes.Where((_, index) => index >= prefixLength / 8 && index != 8).Take(4)]);

    private sealed record Row(string Prefix, bool IsPublic)
    {
        public IPNetwork Network { get; } = IPNetwork.Parse(Prefix);
    }
}
