using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Platform;

namespace Hostwalk.Sorting;

/// <summary>One resolver's form of destination address selection (RFC 6724, section 6). Each profile fills one in.</summary>
internal sealed record SortRules
{
    public const int LinkScope = 2;
    public const int GlobalScope = 14;

    private const int SiteScope = 5;

    public static PolicyRow[] LocalIPv4 { get; } =
    [Row("::ffff:127.0.0.0/104", LinkScope), Row("::ffff:169.254.0.0/112", LinkScope)];

    public required PolicyRow[] Precedences { get; init; }

    public required PolicyRow[] Labels { get; init; }

    public PolicyRow[] IPv4Scopes { get; init; } = [];

    /// <summary>For rule 9: how many leading bits count as shared by a destination and its source.</summary>
    public required Func<IPAddress, IPAddress, Interfaces, int> SharedBits { get; init; }

    /// <summary>Whether rules 3 and 7 apply, which avoid deprecated sources and tunnels.</summary>
    public bool KnowsInterfaces { get; init; }

    /// <summary>Whether rule 9 also compares an IPv4 address with an IPv6 one.</summary>
    public bool MatchesPrefixesAcrossFamilies { get; init; }

    public bool LeavesIPv4Lists { get; init; }

    public bool LeavesUnreachablePairs { get; init; }

    public static PolicyRow Row(string prefix, int value) =>
        new(IPAddress.Parse(prefix.Split('/')[0]).ToBits(), int.Parse(prefix.Split('/')[1], provider: null), value);

    public static int CommonBits(IPAddress left, IPAddress right) =>
        (int)UInt128.LeadingZeroCount(left.ToBits() ^ right.ToBits());

    public int PrecedenceOf(UInt128 address) => Look(Precedences, address, 40);

    public int LabelOf(UInt128 address) => Look(Labels, address, 1);

    public int ScopeOf(IPAddress address, UInt128 bits) =>
        address.AddressFamily == AddressFamily.InterNetwork ? Look(IPv4Scopes, bits, GlobalScope)
        : address.IsIPv6Multicast ? (int)(bits >> 112) & 15
        : address.IsIPv6LinkLocal || bits == 1 ? LinkScope
        : address.IsIPv6SiteLocal ? SiteScope
        : GlobalScope;

    /// <summary>These rules, with each table that gai.conf has in place of the built-in one.</summary>
    public SortRules With(GaiConf conf) =>
        this with
        {
            Precedences = conf.Table("precedence") is [_, ..] precedences ? precedences : Precedences,
            Labels = conf.Table("label") is [_, ..] labels ? labels : Labels,
            IPv4Scopes = conf.Table("scopev4") is [_, ..] scopes ? scopes : IPv4Scopes,
        };

    private static int Look(PolicyRow[] table, UInt128 address, int otherwise)
    {
        PolicyRow? longest = null;
        foreach (var row in table)
        {
            longest = row.Covers(address) && (longest is null || row.Length > longest.Length) ? row : longest;
        }

        return longest?.Value ?? otherwise;
    }
}
