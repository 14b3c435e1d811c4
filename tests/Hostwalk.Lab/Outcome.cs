using System.Text.Json;

namespace Hostwalk.Lab;

/// <summary>
/// What a resolver printed, and the distinct names that it asked for. In a recording, null means "not recorded".
/// </summary>
public sealed record Outcome(string Status, string[]? Addresses, string? CanonicalName, string[]? Asked)
{
    public static Outcome Of(string printed, string[] asked, Func<long, string> interfaceName)
    {
        string Normal(string text) =>
            IPAddress.Parse(text) is { AddressFamily: AddressFamily.InterNetworkV6, ScopeId: > 0 } scoped
                ? $"{new IPAddress(scoped.GetAddressBytes())}%{interfaceName(scoped.ScopeId)}"
                : text;

        try
        {
            var outcome = JsonSerializer.Deserialize<Outcome>(printed, JsonSerializerOptions.Web);
            return outcome with { Addresses = [.. outcome.Addresses.Select(Normal).Distinct()], Asked = asked };
        }
        catch (JsonException)
        {
            return new($"unreadable output: {printed}", [], null, asked);
        }
    }

    /// <summary>How another outcome departs from this one.</summary>
    public IEnumerable<string> Differences(Outcome actual)
    {
        // An address has several spellings, and the C libraries have one code for invalid-name and not-found.
        static string Spelt(string[] addresses) =>
            string.Join(' ', addresses.Select(text => text.Contains('%') ? text : $"{IPAddress.Parse(text)}"));
        (string Field, string? Expected, string? Actual)[] fields =
        [
            ("status", Status, actual.Status == "invalid-name" ? "not-found" : actual.Status),
            ("addresses", Addresses is null ? null : Spelt(Addresses), Spelt(actual.Addresses)),
            ("canonicalName", CanonicalName?.ToLowerInvariant(), actual.CanonicalName?.ToLowerInvariant()),
            ("asked", Asked is null ? null : string.Join(' ', Asked), string.Join(' ', actual.Asked)),
        ];
        return from each in fields
               where each.Expected is not null && each.Expected != each.Actual
               select $"{each.Field}: expected \"{each.Expected}\", got \"{each.Actual}\"";
    }
}
