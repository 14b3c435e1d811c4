namespace Hostwalk.Protocol;

internal static class Addresses
{
    public const int DnsPort = 53;

    public static bool Fits(this IPAddress address, AddressFamily family) =>
        family == AddressFamily.Unspecified || address.AddressFamily == family;

    public static IPAddress Unmapped(this IPAddress address) => address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address;

    /// <summary>The address, unmapped and in no zone.</summary>
    public static IPAddress Unzoned(this IPAddress address) =>
        address.Scope() == 0 ? address.Unmapped() : new(address.GetAddressBytes());

    public static bool IsUnspecified(this IPAddress address) =>
        address.Equals(IPAddress.Any) || address.Equals(IPAddress.IPv6Any);

    public static long Scope(this IPAddress address) =>
        address.AddressFamily == AddressFamily.InterNetworkV6 ? address.ScopeId : 0;

    public static AddressBits ToBits(this IPAddress address) => AddressBits.Of(address);

    /// <summary>The name under in-addr.arpa or ip6.arpa.</summary>
    public static string ToReverseName(this IPAddress address)
    {
        var bytes = address.Unmapped().GetAddressBytes();
        return bytes.Length == 4
            ? $"{bytes[3]}.{bytes[2]}.{bytes[1]}.{bytes[0]}.in-addr.arpa."
            : $"{string.Join('.', Convert.ToHexStringLower(bytes).Reverse())}.ip6.arpa.";
    }

    /// <summary>The server as people write it: without its port, if that is the usual one.</summary>
    public static string InWords(this IPEndPoint server) =>
        server.Port == DnsPort && server.GetType() == typeof(IPEndPoint) ? server.Address.ToString() : server.ToString();

    /// <summary>The addresses in order, each once. The same array if it has no duplicates and is short.</summary>
    public static IPAddress[] WithoutDuplicates(this IPAddress[] addresses) =>
        addresses.Length < 2 || (addresses.Length == 2 && !addresses[0].Equals(addresses[1]))
            ? addresses
            : [.. addresses.Distinct()];
}
