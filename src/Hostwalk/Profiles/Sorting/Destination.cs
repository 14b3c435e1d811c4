using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles;

/// <summary>An address with all that the rules of RFC 6724, section 6, ask about it.</summary>
internal sealed class Destination
{
    private readonly IPAddress _address;
    private readonly IPAddress? _source;
    private readonly LocalAddress? _local;
    private readonly int _precedence;
    private readonly int _scope;
    private readonly bool _scopeMatches;
    private readonly bool _labelMatches;

    public Destination(IPAddress address, SortRules rules, OwnAddresses own)
    {
        var bits = address.ToBits();
        _address = address;
        _precedence = rules.PrecedenceOf(bits);
        _scope = rules.ScopeOf(address, bits);
        if (own.Network.SourceFor(address.Unmapped()) is { } source)
        {
            _source = address.IsIPv4MappedToIPv6 ? source.MapToIPv6() : source;
            _local = rules.KnowsInterfaces ? own.Describe(source) : null;
            _scopeMatches = _scope == rules.ScopeOf(_source, source.ToBits());
            _labelMatches = rules.LabelOf(bits) == rules.LabelOf(source.ToBits());
        }
    }

    public static string Why(int rule) =>
        rule switch
        {
            1 => "the other has no route",
            2 => "its scope matches its source's",
            3 => "the other's source is deprecated",
            5 => "its label matches its source's",
            6 => "higher precedence",
            7 => "the other goes through a tunnel",
            8 => "smaller scope",
            9 => "longer prefix shared with its source",
            _ => "order as given",
        };

    /// <summary>
    /// The first rule that tells the two apart, and a number above zero if it prefers this one. Rule 4 is for Mobile IPv6.
    /// </summary>
    public (int Rule, int Preference) Against(Destination other, SortRules rules, OwnAddresses own)
    {
        var isReached = _source is not null;
        if (isReached != other._source is not null)
        {
            return (1, isReached ? 1 : -1);
        }

        if (!isReached && rules.LeavesUnreachablePairs)
        {
            return (10, 0);
        }

        return Prefer(2, _scopeMatches, other._scopeMatches)
            ?? Prefer(3, _local?.IsDeprecated != true, other._local?.IsDeprecated != true)
            ?? Prefer(5, _labelMatches, other._labelMatches)
            ?? Prefer(6, _precedence, other._precedence)
            ?? Prefer(7, _local?.IsTunnel != true, other._local?.IsTunnel != true)
            ?? Prefer(8, other._scope, _scope)
            ?? PreferLongerPrefix(other, rules, own)
            ?? (10, 0);
    }

    private (int, int)? PreferLongerPrefix(Destination other, SortRules rules, OwnAddresses own)
    {
        var isComparable = rules.MatchesPrefixesAcrossFamilies || _address.AddressFamily == other._address.AddressFamily;
        if (_source is null || !isComparable)
        {
            return null;
        }

        var ours = rules.SharedBits(_address, _source, own);
        var theirs = rules.SharedBits(other._address, other._source!, own);
        return Prefer(9, ours, theirs);
    }

    private static (int, int)? Prefer<T>(int rule, T ours, T theirs)
        where T : IComparable<T> => ours.CompareTo(theirs) is not 0 and var order ? (rule, order) : null;
}
