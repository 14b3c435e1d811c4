using System.Text.Json;
using System.Text.RegularExpressions;

namespace Hostwalk.Lab;

/// <summary>
/// What a resolver printed, and the distinct names that it asked for. In a recording, null means "not recorded".
/// </summary>
public record Outcome(string Status, string[]? Addresses, string? CanonicalName, string[]? Asked)
{
    public static Outcome Of(string printed, string[] asked, Func<long, string> interfaceName)
    {
        string Normal(string text) =>
            Regex.IsMatch(text, @"%\d+$")
            && IPAddress.Parse(text) is { AddressFamily: AddressFamily.InterNetworkV6, ScopeId: > 0 } scoped
                ? $"{new IPAddress(scoped.GetAddressBytes())}%{interfaceName(scoped.ScopeId)}"
                : text;

        try
        {
            var outcome = JsonSerializer.Deserialize<Outcome>(printed, JsonSerializerOptions.Web);
            return outcome with { Addresses = [.. (outcome.Addresses ?? []).Select(Normal).Distinct()], Asked = asked };
        }
        catch (JsonException)
        {
            return new($"unreadable output: {printed}", [], null, asked);
        }
    }

    /// <summary>How another outcome departs from this one.</summary>
    public virtual IEnumerable<string> Differences(Outcome actual)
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

/// <summary>What stands for a recording that must not be copied: any outcome without a bad name or a doubtful address.</summary>
/// <param name="Trusted">The addresses that the other resolvers gave.</param>
/// <param name="Disguise">The harmless look that the resolver gave a bad name, if it did.</param>
public sealed record SafeOutcome(string[] Trusted, string? Disguise) : Outcome("", null, null, null)
{
    public override IEnumerable<string> Differences(Outcome actual)
    {
        var name = actual.CanonicalName ?? "none";
        var isSafe = Regex.IsMatch(name, @"^[A-Za-z0-9_][A-Za-z0-9_.-]*\z") && name != Disguise;
        var isReverse = actual.Asked.Any(asked => asked.EndsWith(".arpa", StringComparison.Ordinal));
        return
        [
            .. isReverse ? [] : actual.Addresses.Except(Trusted).Select(address => $"untrusted address {address}"),
            .. isSafe ? Array.Empty<string>() : [$"untrusted name {name}"],
            .. actual.Status.StartsWith("unreadable", StringComparison.Ordinal) ? [actual.Status] : Array.Empty<string>(),
        ];
    }
}
