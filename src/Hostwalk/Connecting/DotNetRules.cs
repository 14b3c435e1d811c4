using Hostwalk.Names;

namespace Hostwalk.Connecting;

/// <summary>What System.Net.Dns does around getaddrinfo, so that the calls which stand in for it behave alike.</summary>
internal static class DotNetRules
{
    private const int LongestName = 255;

    /// <summary>The address that the text spells, by .NET's rules rather than a profile's; null for a name.</summary>
    /// <exception cref="ArgumentException">It is the unspecified address, or too long for a name.</exception>
    public static IPAddress? Literal(string hostNameOrAddress)
    {
        ArgumentNullException.ThrowIfNull(hostNameOrAddress);
        if (IPAddress.TryParse(hostNameOrAddress, out var address))
        {
            return Target(address, nameof(hostNameOrAddress));
        }

        return
            hostNameOrAddress.Length < LongestName || (hostNameOrAddress.Length == LongestName && hostNameOrAddress.EndsWith('.'))
            ? null
            : throw new ArgumentOutOfRangeException(
                nameof(hostNameOrAddress),
                $"A host name has at most {LongestName} characters."
            );
    }

    public static IPAddress Target(IPAddress address, string parameter) =>
        address.Equals(IPAddress.Any) || address.Equals(IPAddress.IPv6Any)
            ? throw new ArgumentException($"{address} is the unspecified address, and cannot be a target.", parameter)
            : address;

    /// <summary>Loopback for <c>localhost</c> and the names under it (RFC 6761, section 6.3); null for any other.</summary>
    public static IPAddress[]? Loopback(string name, AddressFamily family) =>
        !NameSyntax.IsAtOrUnder(name, "localhost")
            ? null
            : Array.FindAll([IPAddress.IPv6Loopback, IPAddress.Loopback], address =>
                address.Fits(family) && (address.AddressFamily == AddressFamily.InterNetwork || Socket.OSSupportsIPv6)
            );

    /// <exception cref="SocketException">The resolution has no address.</exception>
    public static Resolution Require(Resolution resolution) =>
        resolution.Addresses.Count > 0
            ? resolution
            : throw new SocketException(
                (int)(
                    resolution.Status switch
                    {
                        ResolutionStatus.NoData when OperatingSystem.IsWindows() => SocketError.NoData, // Elsewhere .NET calls it HostNotFound.
                        ResolutionStatus.TryAgain => SocketError.TryAgain,
                        ResolutionStatus.Failed => SocketError.NoRecovery,
                        _ => SocketError.HostNotFound,
                    }
                ),
                $"Could not resolve {resolution.Name}: {resolution.Reason}."
            );
}
