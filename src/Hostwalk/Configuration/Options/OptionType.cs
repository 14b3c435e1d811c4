using System.Globalization;

namespace Hostwalk.Configuration;

/// <summary>The values that an option takes.</summary>
internal abstract class OptionType
{
    /// <summary>Whether its flag may be repeated.</summary>
    public virtual bool HasItems => false;

    /// <summary>The words that it takes, if those are few.</summary>
    public virtual IEnumerable<string> Words => [];
}

/// <inheritdoc/>
internal abstract class OptionType<T> : OptionType
{
    public abstract bool IsSet(T value);

    public abstract IEnumerable<string> Faults(string name, T value);

    /// <exception cref="FormatException">A text that counts is no value of this type.</exception>
    public abstract T Read(T current, OptionText[] texts);
}

/// <summary>A type that is written as one text.</summary>
/// <param name="expected">What it takes, as a noun phrase.</param>
/// <param name="parse">Gives the value of a text, and false if the text spells none.</param>
/// <param name="allows">Whether a value is in its range.</param>
internal sealed class ScalarType<T>(string expected, Func<string, (bool IsRead, T Value)> parse, Predicate<T> allows)
    : OptionType<T>
{
    public string[] Choices { get; init; } = [];

    public override IEnumerable<string> Words => Choices;

    public override bool IsSet(T value) => !EqualityComparer<T>.Default.Equals(value, default);

    public override IEnumerable<string> Faults(string name, T value) => allows(value) ? [] : [$"{name} must be {expected}."];

    public override T Read(T current, OptionText[] texts)
    {
        var uppermost = OptionText.Uppermost(texts);
        if (Array.Find(uppermost, each => each.Path.Length > 1) is { } nested)
        {
            throw nested.Error($"is one item of a list or an object, but {nested.Path[0]} takes {expected}");
        }

        if (uppermost[^1] is not { Value: { Length: > 0 } value } text)
        {
            return current;
        }

        var (isRead, parsed) = parse(value);
        return isRead && allows(parsed) ? parsed : throw text.IsNot(expected, value);
    }
}

/// <summary>A list of texts, which is written as items or as one text with separators.</summary>
/// <param name="expected">What one item is, as a noun phrase.</param>
/// <param name="separators">What parts the items of one text.</param>
/// <param name="parse">Gives an item in the form that the option has it; null if the text is none.</param>
internal sealed class ListType(string expected, char[] separators, Func<string, string?> parse) : OptionType<IList<string>?>
{
    /// <summary>Whether null means "as the system has it", so that an empty list is a value of its own.</summary>
    public bool IsNullable { get; init; }

    public int MostItems { get; init; } = int.MaxValue;

    public override bool HasItems => true;

    public override bool IsSet(IList<string>? value) => IsNullable ? value is not null : value is [_, ..];

    public override IEnumerable<string> Faults(string name, IList<string>? value) =>
        value switch
        {
            null => IsNullable ? [] : [$"{name} may be empty, but not null."],
            _ when value.Count > MostItems => [$"{name} has more items than the limit of {MostItems}."],
            _ => value
                .Where(item => item is null || parse(item) is null)
                .Select(item => $"{name} takes {expected}, not \"{EncryptedEndPoint.Redact(item ?? "")}\"."),
        };

    public override IList<string>? Read(IList<string>? current, OptionText[] texts) => Read(current, texts, depth: 1);

    /// <summary>The same for a list whose own key has so many parts.</summary>
    public IList<string>? Read(IList<string>? current, OptionText[] texts, int depth)
    {
        var given = Array.FindAll(OptionText.Uppermost(texts), text => text.Value is not null);
        return given is [] ? current : [.. given.OrderBy(text => IndexOf(text, depth)).SelectMany(ItemsOf)];
    }

    private int IndexOf(OptionText text, int depth)
    {
        var index = -1;
        var isItem = text.Path.Length == depth + 1 && int.TryParse(text.Path[depth], CultureInfo.InvariantCulture, out index);
        return isItem || text.Path.Length == depth
            ? index
            : throw text.Error($"is part of an object, but the list takes {expected}");
    }

    private IEnumerable<string> ItemsOf(OptionText text) =>
        text.Value!.Split(separators, StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Select(item => parse(item) ?? throw text.IsNot(expected, EncryptedEndPoint.Redact(item)));
}

/// <summary>
/// A list of servers for each domain. Each domain is a setting of its own, so a later source changes only those it names.
/// </summary>
internal sealed class DomainServersType(ListType servers) : OptionType<IDictionary<string, IList<string>>>
{
    public override bool HasItems => true;

    public override bool IsSet(IDictionary<string, IList<string>> value) => value.Count > 0;

    public override IEnumerable<string> Faults(string name, IDictionary<string, IList<string>>? value) =>
        value is null
            ? [$"{name} may be empty, but not null."]
            : value.SelectMany(group => servers.Faults($"{name} for \"{group.Key}\"", group.Value));

    public override IDictionary<string, IList<string>> Read(IDictionary<string, IList<string>> current, OptionText[] texts)
    {
        var groups = new Dictionary<string, IList<string>>(current);
        foreach (var domain in texts.SelectMany(ByDomain).GroupBy(DomainOf))
        {
            if (servers.Read(null, [.. domain], depth: 2) is { } list)
            {
                groups[domain.Key] = list is [] ? throw domain.Last().Error("has no server") : list;
            }
        }

        return groups;
    }

    private static string DomainOf(OptionText text) =>
        ServerOptions.ToDomain(text.Path[1]) ?? throw text.IsNot("a domain name, such as consul or corp.example", text.Path[1]);

    // A flag has the domain in its value, and so may a variable, whose name can hold no dot.
    private static IEnumerable<OptionText> ByDomain(OptionText text)
    {
        var isKeyed = text.Path is [_, var domain, ..] && !domain.All(char.IsAsciiDigit);
        if (isKeyed)
        {
            return [text];
        }

        return (text.Value ?? "")
            .Split([' ', ','], StringSplitOptions.RemoveEmptyEntries)
            .Select(pair =>
                pair.Split('=', 2) is [not "" and var domain, not "" and var server]
                    ? text with
                    {
                        Path = [text.Path[0], domain, .. text.Path[1..]],
                        Value = server,
                    }
                    : throw text.IsNot("DOMAIN=SERVER, such as consul=127.0.0.1:8600", EncryptedEndPoint.Redact(pair))
            );
    }
}

/// <summary>Variables, each under a key of its own. It counts as set if one of them bears on the search.</summary>
internal sealed class VariablesType : OptionType<IDictionary<string, string>?>
{
    public override bool IsSet(IDictionary<string, string>? value) =>
        value?.Keys.Any(name => name is "LOCALDOMAIN" or "RES_OPTIONS" or "HOSTALIASES") == true;

    public override IEnumerable<string> Faults(string name, IDictionary<string, string>? value) => [];

    public override IDictionary<string, string>? Read(IDictionary<string, string>? current, OptionText[] texts)
    {
        var variables = current?.ToDictionary();
        foreach (var text in texts.Where(text => text.Value is not null).OrderBy(text => text.Layer))
        {
            variables ??= [];
            var name = text.Path is [_, var key]
                ? key
                : throw text.Error("is no variable: give each its own key under Environment");
            variables[name] = text.Value!;
        }

        return variables;
    }
}

/// <summary>A type that has no text, such as a function.</summary>
internal sealed class CodeType<T>(bool isRequired = false) : OptionType<T>
{
    public override bool IsSet(T value) => value is not null;

    public override IEnumerable<string> Faults(string name, T value) =>
        isRequired && value is null ? [$"{name} must not be null."] : [];

    public override T Read(T current, OptionText[] texts) => throw texts[^1].Error("can be set only in code");
}
