using System.Text.Json;
using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Cli.Output;

/// <summary>The library's values as the command spells them.</summary>
internal static class Words
{
    private static readonly string[] Statuses = ["found", "not-found", "no-data", "try-again", "failed", "invalid-name"];

    public static string Of(ResolutionStatus status) => Statuses[(int)status];

    public static string Of<T>(T value)
        where T : struct, Enum => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    public static string Of(TimeSpan elapsed) =>
        elapsed.TotalSeconds < 1 ? $"{elapsed.TotalMilliseconds:F1} ms" : $"{elapsed.TotalSeconds:F1} s";

    public static string Of(System.Net.IPEndPoint server) => server.InWords();

    public static string TransportOf(QueryStep query) =>
        query.Server is EncryptedEndPoint encrypted ? Of(encrypted.Protocol) : Of(query.Transport);

    public static string Of(IEnumerable<DnsRecord> records) => string.Join(", ", records.Select(record => record.Data));

    public static Cell Outcome(Resolution resolution) =>
        resolution switch
        {
            { Addresses.Count: > 0 } => new(string.Join(' ', resolution.Addresses), Tone.Good),
            { Records.Count: > 0 } => new(Of(resolution.Records), Tone.Good),
            { Status: ResolutionStatus.Found } => new("no addresses", Tone.Bad),
            _ => new(Of(resolution.Status).Replace('-', ' '), Tone.Bad),
        };

    public static Cell[] Row(Setting setting) =>
        [
            new(setting.Name, Tone.Strong),
            setting.Value.Length == 0 ? "(none)" : setting.Value,
            Cell.Whole($"{setting.Origin}", Tone.Faint),
        ];
}
