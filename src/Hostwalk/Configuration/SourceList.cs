namespace Hostwalk.Configuration;

/// <summary>A source with what follows each of its statuses.</summary>
/// <param name="Name">As nsswitch.conf gives it.</param>
/// <param name="Actions">Indexed by <see cref="SourceStatus"/>.</param>
internal sealed record SourceRule(string Name, SourceAction[] Actions)
{
    public const string Files = "files";
    public const string Dns = "dns";

    /// <summary>The module that hands a name to systemd-resolved.</summary>
    public const string Resolved = "resolve";

    /// <summary>The module that knows this machine's own names.</summary>
    public const string OwnNames = "myhostname";

    public static readonly string[] StatusWords = ["SUCCESS", "NOTFOUND", "UNAVAIL", "TRYAGAIN"];
    public static readonly string[] ActionWords = ["continue", "return", "merge"];

    public SourceRule(string name)
        : this(name, [SourceAction.Return, SourceAction.Continue, SourceAction.Continue, SourceAction.Continue]) { }

    public static bool IsMulticast(string source) => source.StartsWith("mdns", StringComparison.Ordinal);

    public SourceAction After(SourceStatus status) => Actions[(int)status];

    public override string ToString()
    {
        var usual = new SourceRule(Name).Actions;
        var changed = Enumerable
            .Range(0, Actions.Length)
            .Where(i => Actions[i] != usual[i])
            .Select(i => $"{StatusWords[i]}={ActionWords[(int)Actions[i]]}");
        return string.Join(' ', changed) is { Length: > 0 } group ? $"{Name} [{group}]" : Name;
    }
}

/// <summary>The sources of host names, in order.</summary>
/// <param name="Rules">Empty if look-ups must fail.</param>
/// <param name="Origin">The line that lists them, or the one that broke the file.</param>
internal sealed record SourceList(SourceRule[] Rules, Origin Origin)
{
    public static SourceList Default { get; } = Of(Origin.Default, SourceRule.Files, SourceRule.Dns);

    public static SourceList Of(Origin origin, params IEnumerable<string> names) =>
        new([.. names.Select(name => new SourceRule(name))], origin);

    public bool Has(string source) => Array.Exists(Rules, rule => rule.Name == source);

    public Setting ToSetting() => new("sources", string.Join(' ', Rules.AsEnumerable()), Origin);
}
