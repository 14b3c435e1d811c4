using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>What System.Net.Dns does around getaddrinfo, so that the calls which stand in for it behave alike.</summary>
internal static class DotNetRules
{
    private const int LongestName = 255;

    /// <summary>The address that the text spells, by .NET's rules rather than a profile's; null for a name.</summary>
    /// <exception cref="ArgumentException">It is the unspecified address, or too long for a name.</exception>
    public static IPAddress? Literal(string hostNameOrAddress)
    {
        ArgumentNullException.ThrowIfNull(hostNameOrAddress);
        if (!IPAddress.TryParse(hostNameOrAddress, out var address))
        {
            var longest = hostNameOrAddress.EndsWith('.') ? LongestName : LongestName - 1;
            if (hostNameOrAddress.Length > longest)
            {
                throw new ArgumentOutOfRangeException(
                    nameof(hostNameOrAddress),
                    $"A host name has at most {LongestName} characters."
                );
            }

            return null;
        }

        if (address.IsUnspecified())
        {
            throw new ArgumentException(
                $"{address} is the unspecified address, and cannot be a target.",
                nameof(hostNameOrAddress)
            );
        }

        return address;
    }

    /// <summary>What <c>GetHostAddresses</c> gives for an address.</summary>
    /// <exception cref="SocketException">The address is barred.</exception>
    public static IPAddress[] AddressesOfLiteral(string text, IPAddress address, AddressFamily family, Lookup lookup) =>
        address.Fits(family) ? lookup.Filter.Require(text, [address]) : [];

    /// <summary>
    /// What to look up. An empty name is this host's, and where .NET has IPv6 switched off, only IPv4 is wanted.
    /// </summary>
    public static Request RequestFor(string name, AddressFamily family, Lookup lookup)
    {
        var meant = name.Length == 0 ? lookup.Snapshot.HostName.Value : name;
        var wanted = family == AddressFamily.Unspecified && !Socket.OSSupportsIPv6 ? AddressFamily.InterNetwork : family;
        return Request.ForAddresses(Idna.TryToAscii(meant, out var ascii, out _) ? ascii : meant, wanted);
    }

    /// <summary>
    /// The addresses that need no look-up: none of a family that is switched off, and loopback for <c>localhost</c> and the
    /// names under it, unless a hosts line has them (RFC 6761, section 6.3). Null for any other request.
    /// </summary>
    public static IPAddress[]? WithoutLookup(Request request, Lookup lookup)
    {
        if (request.Family == AddressFamily.InterNetworkV6 && !Socket.OSSupportsIPv6)
        {
            return [];
        }

        if (!NameSyntax.IsAtOrUnder(request.Name, "localhost") || lookup.IsListed(request))
        {
            return null;
        }

        var loopback = Array.FindAll([IPAddress.IPv6Loopback, IPAddress.Loopback], address => address.Fits(request.Family));
        return lookup.Filter.Require(request.Name, loopback);
    }

    /// <summary>This host's own name also has the addresses of its interfaces, which no answer lists.</summary>
    public static bool IsOwnName(Request request, Lookup lookup) =>
        request.Name.Equals(lookup.Snapshot.HostName.Value, StringComparison.OrdinalIgnoreCase);

    /// <summary>The addresses to hand out, in the order for this call.</summary>
    public static IPAddress[] AddressesOf(Resolution resolution, Request request, Lookup lookup, ResolverContext resolver)
    {
        var groups = resolver.Options.SpreadConnections ? resolution.Data.RoundRobinGroups : null;
        var addresses = groups?.Rotate(resolution.Addresses) ?? [.. resolution.Addresses];
        if (!IsOwnName(request, lookup))
        {
            return addresses;
        }

        var own = lookup.Filter.Apply(request.Name, [.. OwnAddresses(resolver.Addresses.Current, request.Family)]);
        return [.. addresses.Union(own)];
    }

    /// <exception cref="SocketException">The resolution has no address.</exception>
    public static Resolution Require(Resolution resolution)
    {
        if (resolution.Addresses.Count > 0)
        {
            return resolution;
        }

        var error = resolution.Status switch
        {
            // Elsewhere .NET calls it HostNotFound.
            ResolutionStatus.NoData when OperatingSystem.IsWindows() => SocketError.NoData,
            ResolutionStatus.TryAgain => SocketError.TryAgain,
            ResolutionStatus.Failed => SocketError.NoRecovery,
            _ => SocketError.HostNotFound,
        };
        throw new SocketException((int)error, $"Could not resolve {Escaping.Escape(resolution.Name)}: {resolution.Reason}.");
    }

    // For this host's own name, .NET adds the addresses of its interfaces, and those of loopback only if it has no others.
    private static IEnumerable<IPAddress> OwnAddresses(AddressList list, AddressFamily family) =>
        list
            .All.Where(local => local.IsUp && local.Address.Fits(family))
            .Select(local => local.Address)
            .GroupBy(address => address.AddressFamily)
            .SelectMany(group =>
                group.All(IPAddress.IsLoopback) ? group : group.Where(address => !IPAddress.IsLoopback(address))
            );
}
