namespace Hostwalk;

/// <summary>One setting in force, as text, with its origin.</summary>
public sealed class Setting
{
    internal Setting(string name, string value, Origin origin)
    {
        Name = name;
        Value = value;
        Origin = origin;
    }

    /// <summary>The setting's name, such as <c>nameserver</c>, <c>search</c> or <c>ndots</c>.</summary>
    public string Name { get; }

    /// <summary>Its value. The items of a list are separated by spaces.</summary>
    public string Value { get; }

    /// <summary>What set it.</summary>
    public Origin Origin { get; }

    /// <summary>The name and the value.</summary>
    public override string ToString() => Escaping.Escape($"{Name} {Value}");
}
