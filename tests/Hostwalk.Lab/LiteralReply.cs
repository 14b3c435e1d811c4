using System.Text.Json.Nodes;

namespace Hostwalk.Lab;

/// <summary>A message that a case spells out, right or wrong. docs/testing.md gives the format.</summary>
public sealed record LiteralReply
{
    private static readonly Dictionary<string, int> Types = new()
    {
        ["A"] = 1,
        ["NS"] = 2,
        ["CNAME"] = 5,
        ["SOA"] = 6,
        ["PTR"] = 12,
        ["TXT"] = 16,
        ["AAAA"] = 28,
        ["DNAME"] = 39,
        ["OPT"] = 41,
        ["RRSIG"] = 46,
    };

    private static readonly Dictionary<string, int> FlagBits = new()
    {
        ["qr"] = 0x8000,
        ["aa"] = 0x400,
        ["tc"] = 0x200,
        ["rd"] = 0x100,
        ["ra"] = 0x80,
        ["ad"] = 0x20,
    };

    public JsonArray[] Answers { get; init; } = [];

    public JsonArray[] Authority { get; init; } = [];

    public JsonArray[] Additional { get; init; } = [];

    public JsonValue? Rcode { get; init; }

    public string Flags { get; init; } = "qr rd ra";

    public string? Question { get; init; }

    public Dictionary<string, int> Counts { get; init; } = [];

    public int Cut { get; init; }

    public string Trailing { get; init; } = "0x";

    public string? When { get; init; }

    public bool AppliesTo(Inquiry inquiry) =>
        When is null || When == $"{inquiry.Server}" || When == (inquiry.IsTcp ? "tcp" : "udp");

    public byte[] For(Inquiry inquiry)
    {
        byte[] question = Question switch
        {
            null => inquiry.Question,
            "" => [],
            _ => [.. Records.Name(Question), .. inquiry.Question[^4..]],
        };
        var code = int.TryParse($"{Rcode ?? JsonValue.Create(0)}", out var number)
            ? number
            : Array.IndexOf(Zone.Codes, $"{Rcode}");
        var header = Records.Words(
            inquiry.Id,
            Flags.Split(' ').Sum(flag => FlagBits[flag]) | code,
            Counts.GetValueOrDefault("qd", Math.Sign(question.Length)),
            Counts.GetValueOrDefault("an", Answers.Length),
            Counts.GetValueOrDefault("ns", Authority.Length),
            Counts.GetValueOrDefault("ar", Additional.Length)
        );
        List<byte> message = [.. header, .. question];
        var lastTarget = header.Length;
        foreach (var record in Answers.Concat(Authority).Concat(Additional))
        {
            var (owner, type, changes) = ($"{record[0]}", $"{record[1]}", record.ElementAtOrDefault(4));
            var data = Field($"{record[3]}", type);
            var timeToLive = (int)(long)record[2];
            message.AddRange(owner == "^" ? Records.Words(0xC000 | lastTarget) : Field(owner));
            message.AddRange(
                Records.Words(
                    Types[type],
                    (int?)changes?["class"] ?? 1,
                    timeToLive >> 16,
                    timeToLive,
                    (int?)changes?["length"] ?? data.Length
                )
            );
            lastTarget = type == "CNAME" ? message.Count : lastTarget;
            message.AddRange(data);
        }

        return [.. message[..^Cut], .. Field(Trailing)];
    }

    private static byte[] Field(string text, string type = "") =>
        text switch
        {
            ['0', 'x', .. var digits] => Convert.FromHexString(digits),
            _ when type is "A" or "AAAA" => IPAddress.Parse(text).GetAddressBytes(),
            "@" => [0xC0, 12],
            _ => Records.Name(text),
        };
}
