using System.Globalization;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>The types that options have, each with its range and its spellings.</summary>
internal static class OptionTypes
{
    private const string TimeExamples = "such as 30, 500ms, 30s, 5m or 00:05:00";

    private static readonly string[] ProfileNames = Array.ConvertAll(Enum.GetNames<ResolverProfile>(), AsciiCase.ToLower);

    public static ScalarType<bool> Switch { get; } = new("true or false", ParseSwitch, _ => true);

    public static ScalarType<string?> Text { get; } = new("a text", text => (true, text), _ => true);

    /// <summary>A text that names a file or a folder.</summary>
    public static ScalarType<string?> Path { get; } = new("a path", text => (true, text), _ => true);

    public static ScalarType<string?> Sources { get; } =
        new(
            "what follows \"hosts:\" in nsswitch.conf, such as \"files dns\"",
            text => (true, text),
            text => text is null || OptionEffects.ParseSources(text) is not null
        );

    public static ScalarType<ResolverProfile> Profile { get; } =
        new($"one of {string.Join(", ", ProfileNames)}", ParseProfile, Enum.IsDefined) { Choices = ProfileNames };

    public static ScalarType<TimeSpan> Lifetime { get; } =
        new($"a time from zero to 30 days, {TimeExamples}", ParseTime, time => time.TotalDays is >= 0 and <= 30);

    public static ScalarType<TimeSpan?> Timeout { get; } =
        new(
            $"a time from a millisecond to an hour, {TimeExamples}",
            text => ParseTime(text),
            time => time is null or { TotalMilliseconds: >= 1, TotalHours: <= 1 }
        );

    public static ListType Servers { get; } =
        new("ADDRESS, IPv4:PORT, [IPv6]:PORT, tls://HOST[:PORT][#NAME] or https://HOST[:PORT]/PATH", [' ', ','], ParseServer)
        {
            MostItems = Limits.Servers,
        };

    public static ListType SearchDomains { get; } =
        new("domain names, such as shop.example", [' ', ','], ParseDomain)
        {
            IsNullable = true,
            MostItems = Limits.SearchDomains,
        };

    public static ListType HostEntries { get; } =
        new(
            "NAME:ADDRESS or an address followed by names, such as db:10.0.0.5 or 10.0.0.5 db *.example",
            [',', ';', '\n'],
            HostEntry.ToHostsLine
        );

    public static ScalarType<int> Number(int least, int most) =>
        new(InWords(least, most), ParseNumber, number => number >= least && number <= most);

    public static ScalarType<int?> OptionalNumber(int least, int most = int.MaxValue) =>
        new(InWords(least, most), text => ParseNumber(text), number => number is null || (number >= least && number <= most));

    private static string InWords(int least, int most) =>
        most == int.MaxValue ? $"a whole number from {least} up" : $"a whole number from {least} to {most}";

    private static (bool, int) ParseNumber(string text)
    {
        var isRead = int.TryParse(text.Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out var number);
        return (isRead, number);
    }

    private static (bool, bool) ParseSwitch(string text) =>
        AsciiCase.ToLower(text.Trim()) switch
        {
            "true" or "yes" or "on" or "1" => (true, true),
            "false" or "no" or "off" or "0" => (true, false),
            _ => (false, false),
        };

    private static (bool, ResolverProfile) ParseProfile(string text)
    {
        var index = Array.IndexOf(ProfileNames, AsciiCase.ToLower(text.Trim()));
        return (index >= 0, (ResolverProfile)index);
    }

    private static (bool, TimeSpan) ParseTime(string text) => Duration.Parse(text) is { } time ? (true, time) : (false, default);

    private static string? ParseServer(string text) =>
        ServerOptions.Parse(text.TrimStart('@')) is null ? null : text.TrimStart('@');

    private static string? ParseDomain(string text) =>
        text == "." || (NameSyntax.Lengths.Allows(text) && !text.AsSpan().ContainsAny(" \t,")) ? text : null;
}
