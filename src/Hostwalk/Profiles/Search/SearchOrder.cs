using Hostwalk.Configuration;

namespace Hostwalk.Profiles;

/// <summary>Why a search order has its shape.</summary>
internal enum SearchReason
{
    FinalDot,
    Alias,
    EnoughDots,
    TooFewDots,
    SuffixesFirst,

    /// <summary>It has a dot, and ndots plays no part.</summary>
    Dotted,

    /// <summary>It is under a domain that has servers of its own, and gets only the suffixes that stay there.</summary>
    RoutedDomain,
}

/// <summary>The order in which the forms of one name are tried.</summary>
/// <param name="Stem">The name, after any alias.</param>
/// <param name="Reason">Why this order.</param>
/// <param name="AsIsFirst">Whether the stem is tried before the suffixes.</param>
/// <param name="Suffixes">In order. An empty one is the root, and stands for the stem as it is.</param>
/// <param name="AsIsLast">Whether the stem is tried after them.</param>
internal readonly record struct SearchOrder(string Stem, SearchReason Reason, bool AsIsFirst, string[] Suffixes, bool AsIsLast)
{
    /// <summary>The aliases that led to the stem, in order.</summary>
    public AliasStep[] Aliases { get; init; } = [];

    /// <summary>If set, only the candidates that it lets through are tried.</summary>
    public Predicate<string>? Filter { get; init; }

    public static SearchOrder Only(string name, SearchReason reason) => new(name, reason, AsIsFirst: true, [], AsIsLast: false);

    /// <summary>
    /// The rule of resolv.conf(5): a name with enough dots goes before the search list, and any other after it.
    /// </summary>
    public static SearchOrder ByDots(string name, ResolvConf conf)
    {
        if (name.EndsWith('.'))
        {
            return Only(name, SearchReason.FinalDot);
        }

        return name.AsSpan().Count('.') >= conf.Ndots.Value
            ? new(name, SearchReason.EnoughDots, AsIsFirst: true, conf.Search.Domains, AsIsLast: false)
            : new(name, SearchReason.TooFewDots, AsIsFirst: false, conf.Search.Domains, AsIsLast: true);
    }
}
