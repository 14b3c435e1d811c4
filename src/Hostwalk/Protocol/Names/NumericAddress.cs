using System.Buffers.Binary;
using System.Globalization;

namespace Hostwalk.Protocol;

/// <summary>The spellings of an address that a reader takes.</summary>
[Flags]
internal enum AddressSyntax
{
    /// <summary>Four decimal parts or plain IPv6, as inet_pton(3).</summary>
    Strict = 0,

    /// <summary>Also fewer parts, octal and hexadecimal, as inet_aton(3).</summary>
    ShortForms = 1,

    /// <summary>Also <c>%zone</c> after IPv6: a number, or an interface's name on a link-local address.</summary>
    Zones = 2,
}

/// <summary>An address as written. Its zone is still text, since only the network can turn a name into an index.</summary>
internal readonly record struct NumericAddress(IPAddress Address, string? Zone)
{
    private static readonly AsciiSet IPv6Characters = new("0123456789abcdefABCDEF:.");

    // IPAddress.Parse alone will not do: it takes brackets and ports, and drops zones that it cannot resolve.
    public static NumericAddress? Parse(ReadOnlySpan<char> text, AddressSyntax syntax)
    {
        if (!text.Contains(':'))
        {
            return ParseIPv4(text, syntax.HasFlag(AddressSyntax.ShortForms)) is { } ipv4 ? new(ipv4, null) : null;
        }

        var percent = syntax.HasFlag(AddressSyntax.Zones) ? text.IndexOf('%') : -1;
        var bare = percent < 0 ? text : text[..percent];
        var tail = bare[(bare.LastIndexOf(':') + 1)..];
        var isWellFormed =
            bare.Contains(':')
            && IPv6Characters.ContainsAll(bare)
            && (!tail.Contains('.') || ParseIPv4(tail, shortForms: false) is not null);
        if (!isWellFormed || !IPAddress.TryParse(bare, out var ipv6))
        {
            return null;
        }

        return new(ipv6, percent < 0 ? null : text[(percent + 1)..].ToString());
    }

    /// <summary>Reads <c>ADDRESS</c>, <c>IPv4:PORT</c> or <c>[IPv6]:PORT</c>.</summary>
    public static (NumericAddress Address, int? Port)? ParseEndPoint(ReadOnlySpan<char> text)
    {
        if (Parse(text is ['[', .. var inner, ']'] ? inner : text, AddressSyntax.Zones) is { } alone)
        {
            return (alone, null);
        }

        var colon = text.LastIndexOf(':');
        if (
            colon < 0
            || !ushort.TryParse(text[(colon + 1)..], NumberStyles.None, CultureInfo.InvariantCulture, out var port)
            || port == 0
        )
        {
            return null;
        }

        var host = text[..colon] switch
        {
            ['[', .. var bracketed, ']'] => bracketed,
            var bare when bare.Contains(':') => [],
            var bare => bare,
        };
        return Parse(host, AddressSyntax.Zones) is { } address ? (address, port) : null;
    }

    /// <summary>The address with its scope id, or null if the zone names no interface.</summary>
    public IPAddress? Resolve(Func<string, uint> interfaceIndex)
    {
        if (Zone is null)
        {
            return Address;
        }

        var bytes = Address.GetAddressBytes();
        var isLinkLocal = Address.IsIPv6LinkLocal || (Address.IsIPv6Multicast && (bytes[1] & 15) is 1 or 2);
        var index = isLinkLocal ? interfaceIndex(Zone) : 0;
        return index != 0 || uint.TryParse(Zone, NumberStyles.None, CultureInfo.InvariantCulture, out index)
            ? new IPAddress(bytes, index)
            : null;
    }

    /// <summary>
    /// The address with its scope id, on any kind of address, or else with its zone as text. Null if the zone is empty.
    /// </summary>
    public IPAddress? KeepZone(Func<string, uint> interfaceIndex)
    {
        if (Zone is null or "")
        {
            return Zone is null ? Address : null;
        }

        var index = interfaceIndex(Zone);
        return index != 0 ? new(Address.GetAddressBytes(), index) : Resolve(_ => 0) ?? new ZonedAddress(Address, Zone);
    }

    private static IPAddress? ParseIPv4(ReadOnlySpan<char> text, bool shortForms)
    {
        var parts = text.Count('.') + 1;
        if (text is not [>= '0' and <= '9', ..] || parts > 4 || (parts < 4 && !shortForms))
        {
            return null;
        }

        var value = 0UL;
        var index = 0;
        foreach (var range in text.Split('.'))
        {
            index++;

            // The last part fills all the bytes that are left, so 127.1 is 127.0.0.1.
            var bits = index == parts ? 8 * (5 - parts) : 8;
            if (ParsePart(text[range], shortForms) is not { } part || part >> bits != 0)
            {
                return null;
            }

            value = (value << bits) | part;
        }

        Span<byte> bytes = stackalloc byte[4];
        BinaryPrimitives.WriteUInt32BigEndian(bytes, (uint)value);
        return new IPAddress(bytes);
    }

    private static ulong? ParsePart(ReadOnlySpan<char> text, bool anyBase)
    {
        var (radix, skip) = text switch
        {
            ['0', 'x' or 'X', _, ..] => (16u, 2),
            ['0', _, ..] => (8u, 1),
            _ => (10u, 0),
        };
        if (text.IsEmpty || (radix != 10 && !anyBase))
        {
            return null;
        }

        var value = 0UL;
        foreach (var c in text[skip..])
        {
            var digit = c switch
            {
                >= '0' and <= '9' => (uint)(c - '0'),
                >= 'a' and <= 'f' => (uint)(c - 'a' + 10),
                >= 'A' and <= 'F' => (uint)(c - 'A' + 10),
                _ => radix,
            };
            value = (value * radix) + digit;
            if (digit >= radix || value > uint.MaxValue)
            {
                return null;
            }
        }

        return value;
    }
}
