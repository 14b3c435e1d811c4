using System.Collections;

namespace Hostwalk.Configuration;

/// <summary>One setting as it was typed: a key of a configuration, a variable or a flag.</summary>
/// <param name="Path">The option's name, and then any domain and any index.</param>
/// <param name="Value">Null or empty leaves most options at their default.</param>
/// <param name="Key">The key or the flag, as its author wrote it.</param>
internal sealed record OptionText(string[] Path, string? Value, string Key)
{
    /// <summary>Where it was written, such as a file; null where the key tells that.</summary>
    public string? Source { get; init; }

    /// <summary>The rank of its source. The highest that names an option gives all of its value.</summary>
    public int Layer { get; init; }

    /// <summary>The texts of the variables whose names start with a prefix, such as <c>Hostwalk__Servers__0</c>.</summary>
    public static IEnumerable<OptionText> FromVariables(IDictionary variables, string prefix) =>
        from name in variables.Keys.Cast<string>()
        where name.StartsWith($"{prefix}__", StringComparison.OrdinalIgnoreCase)
        select new OptionText(name.Split("__")[1..], $"{variables[name]}", name);

    /// <summary>Those of the highest layer.</summary>
    public static OptionText[] Uppermost(OptionText[] texts)
    {
        var top = texts.Max(text => text.Layer);
        return Array.FindAll(texts, text => text.Layer == top);
    }

    /// <summary>An exception whose message starts with the key and the source.</summary>
    public FormatException Error(string predicate) =>
        new(Escaping.Escape($"{Key}{(Source is null ? "" : $" in {Source}")} {predicate}."));

    public FormatException IsNot(string expected, string shown) => Error($"takes {expected}, not \"{shown}\"");
}
