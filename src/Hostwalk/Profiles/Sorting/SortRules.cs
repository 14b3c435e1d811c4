using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles;

/// <summary>One resolver's form of destination address selection (RFC 6724, section 6). Each profile fills one in.</summary>
internal sealed record SortRules
{
    public const int LinkScope = 2;
    public const int GlobalScope = 14;

    private const int SiteScope = 5;

    // 127.0.0.0/8 and 169.254.0.0/16.
    public static PolicyRow[] LocalIPv4 { get; } = [Row("::ffff:7f00:0/104", LinkScope), Row("::ffff:a9fe:0/112", LinkScope)];

    /// <summary>The rules with the tables of RFC 6724. Prefixes are compared only for IPv6.</summary>
    public static SortRules Rfc6724 =>
        field ??= new()
        {
            Precedences =
            [
                Row("::1/128", 50),
                Row("::ffff:0:0/96", 35),
                Row("2002::/16", 30),
                Row("2001::/32", 5),
                Row("fc00::/7", 3),
                Row("::/96", 1),
                Row("fec0::/10", 1),
                Row("3ffe::/16", 1),
            ],
            Labels =
            [
                Row("::1/128", 0),
                Row("::ffff:0:0/96", 4),
                Row("2002::/16", 2),
                Row("2001::/32", 5),
                Row("fc00::/7", 13),
                Row("::/96", 3),
                Row("fec0::/10", 11),
                Row("3ffe::/16", 12),
            ],
            IPv4Scopes = LocalIPv4,
            SharedBits = (destination, source, _) =>
                destination.AddressFamily == AddressFamily.InterNetworkV6 ? Math.Min(64, CommonBits(destination, source)) : 0,
        };

    public required PolicyRow[] Precedences { get; init; }

    public required PolicyRow[] Labels { get; init; }

    public PolicyRow[] IPv4Scopes { get; init; } = [];

    /// <summary>For rule 9: how many leading bits count as shared by a destination and its source.</summary>
    public required Func<IPAddress, IPAddress, OwnAddresses, int> SharedBits { get; init; }

    /// <summary>Whether rules 3 and 7 apply, which avoid deprecated sources and tunnels.</summary>
    public bool KnowsInterfaces { get; init; }

    /// <summary>Whether rule 9 also compares an IPv4 address with an IPv6 one.</summary>
    public bool MatchesPrefixesAcrossFamilies { get; init; }

    public bool LeavesIPv4Lists { get; init; }

    public bool LeavesUnreachablePairs { get; init; }

    public static PolicyRow Row(string prefix, int value) =>
        new(AddressBits.Parse(prefix.Split('/')[0]), Convert.ToInt32(prefix.Split('/')[1], fromBase: 10), value);

    public static int CommonBits(IPAddress left, IPAddress right) => left.ToBits().SharedWith(right.ToBits());

    public int PrecedenceOf(AddressBits address) => Look(Precedences, address, 40);

    public int LabelOf(AddressBits address) => Look(Labels, address, 1);

    public int ScopeOf(IPAddress address, AddressBits bits) =>
        address switch
        {
            { AddressFamily: AddressFamily.InterNetwork } => Look(IPv4Scopes, bits, GlobalScope),
            { IsIPv6Multicast: true } => (int)(bits.High >> 48) & 15,
            { IsIPv6SiteLocal: true } => SiteScope,
            _ => address.IsIPv6LinkLocal || bits is (0, 1) ? LinkScope : GlobalScope,
        };

    /// <summary>These rules, with each table that gai.conf has in place of the built-in one.</summary>
    public SortRules With(GaiConf conf) =>
        this with
        {
            Precedences = conf.Table("precedence") is [_, ..] precedences ? precedences : Precedences,
            Labels = conf.Table("label") is [_, ..] labels ? labels : Labels,
            IPv4Scopes = conf.Table("scopev4") is [_, ..] scopes ? scopes : IPv4Scopes,
        };

    private static int Look(PolicyRow[] table, AddressBits address, int otherwise)
    {
        PolicyRow? longest = null;
        foreach (var row in table)
        {
            longest = row.Covers(address) && (longest is null || row.Length > longest.Length) ? row : longest;
        }

        return longest?.Value ?? otherwise;
    }
}
