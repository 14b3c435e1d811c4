namespace Hostwalk.Configuration;

/// <summary>What must be in use for an option to have an effect.</summary>
[Flags]
internal enum OptionNeeds
{
    /// <summary>It always has one.</summary>
    Nothing = 0,

    /// <summary>The <c>dns</c> source, which takes the place of a system resolver that has servers of its own.</summary>
    OwnServers = 1 << 0,

    /// <summary>
    /// A source that searches. A system resolver is given each candidate in full, so that its own list is not used.
    /// </summary>
    OwnSearch = 1 << 1,

    /// <summary>Queries that this library sends itself.</summary>
    OwnQueries = 1 << 2,

    /// <summary>The <c>files</c> source, which is asked before a system resolver that reads the hosts file too.</summary>
    FilesSource = 1 << 3,

    /// <summary>A profile that reads nsswitch.conf.</summary>
    Nsswitch = 1 << 4,

    /// <summary>A profile that reads host.conf and gai.conf.</summary>
    GlibcFiles = 1 << 5,

    /// <summary>A profile in place of the operating system's resolver, which setting it therefore brings about.</summary>
    Profile = 1 << 6,
}

/// <summary>An option's flag in the command.</summary>
/// <param name="Name">Such as <c>--ndots</c>.</param>
/// <param name="ValueName">What the help calls its value; null for a flag that takes none.</param>
/// <param name="Help">One sentence.</param>
internal sealed record OptionFlag(string Name, string? ValueName, string Help);

/// <summary>The description of one option: its name, type and range, what it needs, and how it is read from text.</summary>
internal abstract class OptionRow(string name)
{
    public string Name => name;

    public OptionNeeds Needs { get; init; }

    /// <summary>Whether it may give a name other addresses than the system would.</summary>
    public bool ChangesAnswers { get; init; }

    public OptionFlag? Flag { get; init; }

    public abstract OptionType Type { get; }

    public abstract bool IsSet(ResolverOptions options);

    /// <summary>A sentence for each fault of its value.</summary>
    public abstract IEnumerable<string> Faults(ResolverOptions options);

    /// <summary>Sets it from all the texts that name it.</summary>
    /// <exception cref="FormatException">One that counts is no value of it.</exception>
    public abstract void Read(ResolverOptions options, OptionText[] texts);
}

/// <inheritdoc/>
internal sealed class OptionRow<T>(string name, OptionType<T> type, Func<ResolverOptions, T> get, Action<ResolverOptions, T> set)
    : OptionRow(name)
{
    public override OptionType Type => type;

    public override bool IsSet(ResolverOptions options) => type.IsSet(get(options));

    public override IEnumerable<string> Faults(ResolverOptions options) => type.Faults(Name, get(options));

    public override void Read(ResolverOptions options, OptionText[] texts) => set(options, type.Read(get(options), texts));
}
