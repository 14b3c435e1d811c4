using System.Text.Json;
using System.Text.Json.Nodes;

namespace Hostwalk.Lab;

/// <summary>One look-up on a described host, and what each resolver made of it. docs/testing.md gives the format.</summary>
public sealed record Case
{
    /// <summary>Where the servers of a case listen, unless it closes them.</summary>
    public static readonly IPAddress[] Addresses = Array.ConvertAll(
        ["127.0.0.1", "127.0.0.2", "127.0.0.3", "127.0.0.4", "127.0.0.11", "127.0.0.53", "::1"],
        IPAddress.Parse
    );

    public string Id { get; init; }

    public string Name { get; init; }

    public string Family { get; init; } = "any";

    public string HostName { get; init; } = "monet";

    public string Network { get; init; } = "dual";

    public Dictionary<string, string> Env { get; init; } = [];

    public Dictionary<string, JsonNode> Files { get; init; } = [];

    public Dictionary<string, JsonNode>? Meant { get; init; }

    public Dictionary<string, ZoneEntry> Zone { get; init; } = [];

    public Dictionary<string, string> Servers { get; init; } = [];

    public Dictionary<string, Outcome> Expect { get; init; } = [];

    public Dictionary<string, Outcome> ExpectForgiving { get; init; } = [];

    /// <summary>The profiles whose recording must not be copied.</summary>
    public string[] Unsafe { get; init; } = [];

    public string[] FamilyFlags =>
        Family switch
        {
            "inet" => ["-4"],
            "inet6" => ["-6"],
            "reverse" => ["-x"],
            "txt" => ["-t", "TXT"],
            _ => [],
        };

    public static IEnumerable<Case> Read(string path) =>
        File.ReadLines(path)
            .Where(line => line.Length > 0)
            .Select(line => JsonSerializer.Deserialize<Case>(line, JsonSerializerOptions.Web));

    /// <summary>The files of /etc, as saved or as their author meant them.</summary>
    public Dictionary<string, byte[]> FileBytes(bool asMeant = false) =>
        Files
            .Keys.Union(Meant?.Keys.AsEnumerable() ?? [])
            .ToDictionary(name => name, name => Encode((asMeant ? Meant.GetValueOrDefault(name) : null) ?? Files[name]));

    /// <summary>The arguments with which to run the command, and what each run must give.</summary>
    public IEnumerable<(string[] Arguments, Outcome Expected)> Runs(string profile)
    {
        string[] With(params string[] flags) => ["resolve", "--json", "--profile", profile, .. flags, .. FamilyFlags, "--", Name];

        yield return (
            Meant is null ? With() : With("--exact"),
            Unsafe.Contains(profile) ? AnySafeOutcome(profile) : Expect[profile]
        );
        if (ExpectForgiving.TryGetValue(profile, out var forgiving))
        {
            yield return (With(), forgiving);
        }
    }

    private SafeOutcome AnySafeOutcome(string profile) =>
        new(
            [.. Expect.Where(other => !Unsafe.Contains(other.Key)).SelectMany(other => other.Value.Addresses ?? [])],
            Expect.Any(other => !Unsafe.Contains(other.Key) && other.Value.CanonicalName == Expect[profile].CanonicalName)
            || !Id.Contains("target")
                ? null
                : Expect[profile].CanonicalName
        );

    private static byte[] Encode(JsonNode file) =>
        file is JsonValue
            ? Encoding.UTF8.GetBytes($"{file}")
            : $"{file["encoding"]}" switch
            {
                "utf-16" => [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes($"{file["text"]}")],
                "latin-1" => Encoding.Latin1.GetBytes($"{file["text"]}"),
                var other => throw new InvalidDataException($"{other} is not an encoding that a case may use."),
            };
}
