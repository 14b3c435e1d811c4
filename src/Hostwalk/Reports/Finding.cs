namespace Hostwalk;

/// <summary>Something that an operator should know about a configuration or a look-up.</summary>
public sealed class Finding
{
    internal Finding(string code, FindingSeverity severity, Origin place, string message, string effect, string fix)
    {
        Code = code;
        Severity = severity;
        Place = place;
        Message = Escaping.Escape(message);
        Effect = Escaping.Escape(effect);
        Fix = Escaping.Escape(fix);
    }

    /// <summary>A stable identifier, such as <c>extra-server</c>.</summary>
    public string Code { get; }

    /// <summary>How much it matters.</summary>
    public FindingSeverity Severity { get; private set; }

    /// <summary>The file and line, or the variable, that it is about.</summary>
    public Origin Place { get; }

    /// <summary>What was found.</summary>
    public string Message { get; }

    /// <summary>What it does to look-ups.</summary>
    public string Effect { get; }

    /// <summary>What to do about it, in a sentence.</summary>
    public string Fix { get; }

    /// <summary>The text to put in place of the line, where one line can be mended; otherwise null.</summary>
    public string? CorrectedLine { get; internal init; }

    /// <summary>Whether it is a flaw in how a file was saved or typed, which the default reading forgives.</summary>
    public bool IsRepair { get; internal init; }

    /// <summary>The server that it is about, as its setting spells it; null if it is about none.</summary>
    internal string? Subject { get; private set; }

    /// <summary>The place, the message and the effect.</summary>
    public override string ToString() => $"{Place}: {Message} {Effect}";

    internal static Finding Note(string code, Origin place, string message, string effect, string fix, string? line = null) =>
        new(code, FindingSeverity.Note, place, message, effect, fix) { CorrectedLine = line };

    internal static Finding Warning(string code, Origin place, string message, string effect, string fix, string? line = null) =>
        new(code, FindingSeverity.Warning, place, message, effect, fix) { CorrectedLine = line };

    internal Finding AsNoteIf(bool isHarmless)
    {
        var copy = (Finding)MemberwiseClone();
        copy.Severity = isHarmless ? FindingSeverity.Note : Severity;
        return copy;
    }

    internal Finding About(string subject)
    {
        var copy = (Finding)MemberwiseClone();
        copy.Subject = subject;
        return copy;
    }
}

/// <summary>How much a <see cref="Finding"/> matters.</summary>
public enum FindingSeverity
{
    /// <summary>Worth knowing, and common on healthy systems.</summary>
    Note,

    /// <summary>Look-ups probably do something other than what was meant.</summary>
    Warning,

    /// <summary>An input is past a limit, and every look-up fails until it is mended.</summary>
    Error,
}
