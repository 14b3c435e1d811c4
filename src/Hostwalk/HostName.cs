using System.Diagnostics.CodeAnalysis;
using Hostwalk.Protocol;

namespace Hostwalk;

/// <summary>
/// A valid host name by hostname(7), RFC 952 and RFC 1123: labels of 1 to 63 letters, digits and hyphens, with no hyphen
/// at either end, and 253 characters at most. A Unicode name is first converted with IDNA. Resolving is laxer than this.
/// </summary>
public sealed class HostName : IEquatable<HostName>
{
    private HostName(string value) => Value = value;

    /// <summary>The name in ASCII, with its final dot if it had one.</summary>
    public string Value { get; }

    /// <summary>Whether the name ends in a dot, and so is never searched.</summary>
    public bool IsAbsolute => Value.EndsWith('.');

    /// <summary>Reads a host name.</summary>
    /// <exception cref="FormatException">It breaks a rule; the message says which and where.</exception>
    public static HostName Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        if (!TryParse(text, out var name, out var error))
        {
            throw new FormatException($"\"{Escaping.Escape(text)}\" is not a valid host name: {error.Message}.");
        }

        return name;
    }

    /// <summary>Reads a host name, if the text is one.</summary>
    public static bool TryParse([NotNullWhen(true)] string? text, [NotNullWhen(true)] out HostName? name) =>
        TryParse(text, out name, out _);

    /// <summary>Reads a host name, or says which rule the text breaks first.</summary>
    public static bool TryParse(
        [NotNullWhen(true)] string? text,
        [NotNullWhen(true)] out HostName? name,
        [NotNullWhen(false)] out HostNameError? error
    )
    {
        text ??= "";
        name = null;
        if (Idna.TryToAscii(text, out var ascii, out error))
        {
            error = NameSyntax.HostName.Check(ascii);
            error = error is { Rule: HostNameRule.BadCharacter } ? InTypedText(text) ?? error : error;
            name = error is null ? new HostName(ascii) : null;
        }

        return name is not null;
    }

    /// <summary>Whether the two are the same but for letter case.</summary>
    public bool Equals(HostName? other) => string.Equals(Value, other?.Value, StringComparison.OrdinalIgnoreCase);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => Equals(obj as HostName);

    /// <inheritdoc/>
    public override int GetHashCode() => Value.GetHashCode(StringComparison.OrdinalIgnoreCase);

    /// <summary>The name in ASCII.</summary>
    public override string ToString() => Value;

    // IDNA moves characters about, so a bad one is looked for again where the user typed it.
    private static HostNameError? InTypedText(string text)
    {
        var masked = string.Concat(text.Select(c => char.IsAscii(c) ? c : 'a'));
        return NameSyntax.HostName.Check(masked) is { Rule: HostNameRule.BadCharacter } error ? error : null;
    }
}
