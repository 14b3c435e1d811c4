namespace Hostwalk;

/// <summary>The first rule that a text breaks, and where.</summary>
public sealed class HostNameError
{
    internal HostNameError(HostNameRule rule, int index, string message)
    {
        Rule = rule;
        Position = index + 1;
        Message = Escaping.Escape(message);
    }

    /// <summary>The rule.</summary>
    public HostNameRule Rule { get; }

    /// <summary>The character at which it breaks, from 1. Lengths count in the ASCII form that IDNA gives.</summary>
    public int Position { get; }

    /// <summary>The rule and the place in words.</summary>
    public string Message { get; }

    /// <summary>The message.</summary>
    public override string ToString() => Message;
}

/// <summary>The ways in which a text can fail to be a host name.</summary>
public enum HostNameRule
{
    /// <summary>It is empty, or has an empty label.</summary>
    EmptyLabel,

    /// <summary>A label has more than 63 characters.</summary>
    LabelTooLong,

    /// <summary>It has more than 253 characters without its final dot.</summary>
    NameTooLong,

    /// <summary>It holds something other than letters, digits, hyphens and dots.</summary>
    BadCharacter,

    /// <summary>A label starts with a hyphen.</summary>
    LeadingHyphen,

    /// <summary>A label ends with a hyphen.</summary>
    TrailingHyphen,

    /// <summary>IDNA cannot convert it to ASCII.</summary>
    NotConvertible,
}
