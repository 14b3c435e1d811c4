using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk;

/// <summary>A text that holds a host name but is more than one: a URL, a name with a port, or a row of a table.</summary>
public sealed class NameMistake
{
    private static readonly char[] Separators = [',', ';', '\t', ' ', '|'];

    private NameMistake(string code, string description, string host)
    {
        Code = code;
        Description = description;
        Host = host;
    }

    /// <summary>The code of its finding: <c>name-is-url</c>, <c>name-has-port</c> or <c>name-is-row</c>.</summary>
    public string Code { get; }

    /// <summary>What the text is, to follow it in a sentence, such as "is a URL".</summary>
    public string Description { get; }

    /// <summary>The name or address that was probably meant.</summary>
    public string Host { get; }

    /// <summary>The mistake in a text; null if it is a name, an address, or nothing that can be recognised.</summary>
    public static NameMistake? In(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        var scheme = text.IndexOf("://", StringComparison.Ordinal);
        var authorityEnd = scheme < 0 ? -1 : text.IndexOf('/', scheme + "://".Length);
        var isRow = text.AsSpan(0, authorityEnd < 0 ? text.Length : authorityEnd).ContainsAny(Separators);
        return isRow ? InRow(text) : InField(text);
    }

    private static NameMistake? InRow(string text)
    {
        var fields = text.Split(Separators, StringSplitOptions.RemoveEmptyEntries).Select(field => field.Trim(Tidying.Quotes));
        var hosts = fields.Select(field => InField(field)?.Host ?? field).Where(IsHost).ToArray();
        var host = Array.Find(hosts, field => field.Contains('.') && field.Any(char.IsLetter)) ?? hosts.FirstOrDefault();
        return host is null ? null : new(FindingCodes.NameIsRow, "is a row of several fields", host);
    }

    private static NameMistake? InField(string text)
    {
        if (IsHost(text) || !text.AsSpan().ContainsAny(":/@["))
        {
            return null;
        }

        // The last scheme, since there are those such as jdbc:postgresql.
        var parts = text.Split("//", 2);
        var hasScheme = parts is ["" or [.., ':'], _];
        var rest = hasScheme ? parts[1] : text;
        var authority = rest.Split('/', '?', '#')[0];
        var place = authority.Split('@')[^1];
        var colon = IsHost(place) || place.EndsWith(']') ? -1 : place.LastIndexOf(':');
        var host = (colon < 0 ? place : place[..colon]).Trim('[', ']');
        if (!IsHost(host))
        {
            return null;
        }

        if (hasScheme || authority != rest)
        {
            var isNetwork = !hasScheme && IsAddress(host) && rest[(authority.Length + 1)..] is [>= '0' and <= '9', ..];
            return new(FindingCodes.NameIsUrl, isNetwork ? "is a network, or a URL without a scheme" : "is a URL", host);
        }

        if (place != authority)
        {
            return new(FindingCodes.NameIsUrl, "has a user name, as in a URL", host);
        }

        if (colon < 0)
        {
            return new(FindingCodes.NameIsUrl, "is in brackets, as in a URL", host);
        }

        var port = place[(colon + 1)..];
        return port.Length > 0 && port.All(char.IsAsciiDigit) ? new(FindingCodes.NameHasPort, "has a port", host) : null;
    }

    private static bool IsHost(string text) =>
        IsAddress(text) || (Idna.TryToAscii(text, out var ascii, out _) && NameSyntax.IsSafe(ascii));

    private static bool IsAddress(string text) => NumericAddress.Parse(text, AddressSyntax.Zones) is not null;
}
