using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>How one resolver reads its configuration. Each profile fills one in.</summary>
internal sealed record Dialect
{
    /// <summary>The resolver's name, for messages.</summary>
    public required string Reader { get; init; }

    /// <summary>Whether a zero byte ends a line, as it ends a C string.</summary>
    public bool EndsLinesAtZero { get; init; } = true;

    /// <summary>What separates words in resolv.conf.</summary>
    public string Blanks { get; init; } = Line.Spaces;

    public bool AllowsIndent { get; init; }

    /// <summary>The length past which a line of resolv.conf is dropped.</summary>
    public int LongestLine { get; init; } = int.MaxValue;

    public AddressSyntax Addresses { get; init; } = AddressSyntax.ShortForms | AddressSyntax.Zones;

    /// <summary>Whether each word of a <c>nameserver</c> line counts. Only the forgiving reading sets it.</summary>
    public bool TakesSeveralServers { get; init; }

    public IPAddress[] DefaultServers { get; init; } = [IPAddress.Loopback];

    public bool DomainTakesList { get; init; }

    public bool BareSearchClears { get; init; }

    /// <summary>Whether the host name's domain stands in for a missing search list.</summary>
    public bool UsesHostName { get; init; } = true;

    /// <summary>Turns the list as written into the suffixes to try. An empty suffix is the root.</summary>
    public Func<SearchList, IEnumerable<string>> Suffixes { get; init; } = list => list.Domains;

    public required OptionSyntax Options { get; init; }

    public required HostsSyntax Hosts { get; init; }

    /// <summary>Whether it reads LOCALDOMAIN, RES_OPTIONS, HOSTALIASES and sortlist, as all descendants of BIND do.</summary>
    public bool ReadsVariables { get; init; }

    /// <summary>Whether it reads host.conf, gai.conf and their variables.</summary>
    public bool ReadsGlibcFiles { get; init; }

    /// <summary>Whether an empty LOCALDOMAIN leaves the host name's domain, rather than the root.</summary>
    public bool IgnoresEmptyLocalDomain { get; init; }

    /// <summary>Whether <c>#</c> or <c>;</c> ends a server's address.</summary>
    public bool ServerEndsAtComment { get; init; }

    /// <summary>Its reader of nsswitch.conf; null if it has none.</summary>
    public Func<ConfigFile, SourceList>? ReadSources { get; init; }
}

/// <summary>How the words of an <c>options</c> line are understood.</summary>
/// <param name="Matches">Whether a word, the first argument, sets the flag of the name that follows.</param>
/// <param name="Flags">The flags that have an effect, longer names before their prefixes.</param>
/// <param name="Timeout">The bounds of <c>timeout</c>.</param>
/// <param name="Attempts">The bounds of <c>attempts</c>.</param>
internal sealed record OptionSyntax(
    Func<string, string, bool> Matches,
    (string Name, ResolverFlags Flag)[] Flags,
    (int Least, int Most) Timeout,
    (int Least, int Most) Attempts
)
{
    /// <summary>Whether a number is found by searching the line: its first mention counts, and only if a digit follows.</summary>
    public bool SearchesLine { get; init; }

    /// <summary>The words that clear a flag.</summary>
    public (string Name, ResolverFlags Flag)[] Opposites { get; init; } = [];

    /// <summary>Whether <c>-flag</c> clears a flag and a number may be negative.</summary>
    public bool TakesMinus { get; init; }
}

/// <summary>How the hosts file is matched.</summary>
internal sealed record HostsSyntax(AddressSyntax Addresses)
{
    public bool IsCaseSensitive { get; init; }

    /// <summary>What separates words.</summary>
    public string Blanks { get; init; } = Line.Spaces;

    public bool SkipsIndentedLines { get; init; }

    /// <summary>Whether a last line without a line end or a comment is lost.</summary>
    public bool NeedsLineEnd { get; init; }

    /// <summary>Whether a name needs white space on both sides.</summary>
    public bool IsFussyAboutSpace { get; init; }

    /// <summary>Whether a name with a dot in it matches with or without a final dot.</summary>
    public bool IgnoresFinalDot { get; init; }
}
