using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>The <c>sortlist</c> of resolv.conf(5): networks whose IPv4 addresses come first, in this order.</summary>
internal sealed record SortList((uint Network, uint Mask)[] Entries, Origin Origin)
{
    private const int MostEntries = 10;

    public static SortList Empty { get; } = new([], Origin.Default);

    /// <summary>Whether a word has a prefix length, which is read as a mask: /24 is 0.0.0.24.</summary>
    public static bool HasPrefixLength(string word) =>
        word.Split('/', '&') is [_, var mask] && int.TryParse(mask, provider: null, out var length) && length is > 0 and <= 32;

    /// <summary>
    /// This list, with the entries of a line after it. A semicolon ends the line, and a word that is no address is skipped.
    /// </summary>
    public SortList With(string[] words, Origin origin)
    {
        var added = string.Join(' ', words).Split(';')[0].Split(' ').Select(Parse).OfType<(uint, uint)>();
        return new([.. Entries.Concat(added).Take(MostEntries)], origin);
    }

    /// <summary>Any IPv6 addresses stay in front.</summary>
    public IPAddress[] Arrange(IPAddress[] addresses) =>
        [.. addresses.OrderBy(address => address.AddressFamily == AddressFamily.InterNetwork ? Rank(address) : -1L)];

    public IEnumerable<Setting> Settings() =>
        Entries is []
            ? []
            : [new("sortlist", string.Join(' ', Entries.Select(entry => $"{Text(entry.Network)}/{Text(entry.Mask)}")), Origin)];

    private static (uint, uint)? Parse(string word)
    {
        var parts = word.Split(['/', '&'], 2);
        if (Bits(parts[0]) is not { } network)
        {
            return null;
        }

        // Without a mask, that of the address's class applies.
        var natural = network switch
        {
            < 0x8000_0000 => 0xFF00_0000,
            < 0xC000_0000 => 0xFFFF_0000,
            _ => 0xFFFF_FF00,
        };
        return (network, Bits(parts.ElementAtOrDefault(1)) ?? natural);
    }

    private static uint? Bits(string? text) =>
        NumericAddress.Parse(text, AddressSyntax.ShortForms)?.Address is { AddressFamily: AddressFamily.InterNetwork } address
            ? (uint)address.ToBits().Low
            : null;

    private static string Text(uint bits) => $"{bits >> 24}.{(byte)(bits >> 16)}.{(byte)(bits >> 8)}.{(byte)bits}";

    private uint Rank(IPAddress address) =>
        (uint)Array.FindIndex(Entries, entry => ((uint)address.ToBits().Low & entry.Mask) == entry.Network);
}
