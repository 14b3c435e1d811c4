namespace Hostwalk;

/// <summary>Where a setting came from, or where a finding applies.</summary>
public sealed record Origin
{
    private Origin(OriginKind kind, string name, int line = 0)
    {
        Kind = kind;
        Name = name;
        Line = line;
    }

    /// <summary>The kind of place.</summary>
    public OriginKind Kind { get; }

    /// <summary>The file's path, the variable's name, or a word for the other kinds.</summary>
    public string Name { get; }

    /// <summary>The line in the file, from 1; 0 if no one line is meant.</summary>
    public int Line { get; }

    internal static Origin Default { get; } = new(OriginKind.Default, "default");

    internal static Origin Option { get; } = new(OriginKind.Option, "option");

    internal static Origin HostName { get; } = new(OriginKind.HostName, "host name");

    internal static Origin Input { get; } = new(OriginKind.Input, "the name");

    /// <summary><c>file:line</c>, a variable's name, or a word such as <c>default</c>.</summary>
    public override string ToString() => Escaping.Escape(Line > 0 ? $"{Name}:{Line}" : Name);

    internal static Origin File(string path, int line = 0) => new(OriginKind.File, path, line);

    internal static Origin Variable(string name) => new(OriginKind.Variable, name);

    internal static Origin System(string name) => new(OriginKind.System, name);
}

/// <summary>The kinds of <see cref="Origin"/>.</summary>
public enum OriginKind
{
    /// <summary>Nothing set it.</summary>
    Default,

    /// <summary>A file.</summary>
    File,

    /// <summary>An environment variable.</summary>
    Variable,

    /// <summary>The machine's host name.</summary>
    HostName,

    /// <summary><see cref="ResolverOptions"/>, or an option of the command.</summary>
    Option,

    /// <summary>The name that was looked up.</summary>
    Input,

    /// <summary>A value in Windows' registry, or a network adapter.</summary>
    System,
}
