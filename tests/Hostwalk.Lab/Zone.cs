namespace Hostwalk.Lab;

/// <summary>What a name holds, or how asking for it fails.</summary>
public sealed record ZoneEntry
{
    public string[] A { get; init; } = [];

    public string[] Aaaa { get; init; } = [];

    public string? Cname { get; init; }

    public string[] Ptr { get; init; } = [];

    public string[] Txt { get; init; } = [];

    /// <summary>Records of any other type, with their data.</summary>
    public (int Type, byte[] Data)[] Others { get; init; } = [];

    public int TimeToLive { get; init; } = Records.UsualTimeToLive;

    public string? Fault { get; init; }

    public string? FaultA { get; init; }

    public string? FaultAaaa { get; init; }

    public LiteralReply? Reply { get; init; }

    public LiteralReply? ReplyA { get; init; }

    public LiteralReply? ReplyAaaa { get; init; }

    public static ZoneEntry Of(params string[] addresses) =>
        new()
        {
            A = [.. addresses.Where(address => !address.Contains(':'))],
            Aaaa = [.. addresses.Where(address => address.Contains(':'))],
        };
}

/// <summary>
/// The script of a name server: entries by name or <c>*.suffix</c>, and faults by server. docs/testing.md lists the faults.
/// </summary>
public sealed class Zone(IDictionary<string, ZoneEntry> entries, IDictionary<string, string> serverFaults)
{
    private const int LongestChain = 20;

    public static readonly string[] Codes = ["", "formerr", "servfail", "nxdomain", "notimp", "refused"];

    public void Respond(Inquiry inquiry) => inquiry.Send(ReplyTo(inquiry));

    /// <summary>The reply, or null for silence.</summary>
    public byte[]? ReplyTo(Inquiry inquiry)
    {
        var entry = Find(inquiry.Name);
        var fault = serverFaults.TryGetValue($"{inquiry.Server}", out var whole)
            ? whole
            : ByType(inquiry, entry?.FaultA, entry?.FaultAaaa) ?? entry?.Fault;
        var literal = ByType(inquiry, entry?.ReplyA, entry?.ReplyAaaa) ?? entry?.Reply;
        var truncated = inquiry.Reply(Inquiry.Recursive | Inquiry.Truncated, [], []);
        return fault switch
        {
            "drop" => null,
            "tcp-only" when !inquiry.IsTcp => null,
            "no-edns" when inquiry.HasEdns => inquiry.Reply(Inquiry.Recursive | 1, [], [], mayUseEdns: false),
            "no-recursion" => inquiry.Reply(0, [], []),
            "truncate" when !inquiry.IsTcp => truncated,
            _ when Array.IndexOf(Codes, fault) is > 0 and var code => inquiry.Reply(
                Inquiry.Recursive | code,
                [],
                fault == "nxdomain" ? [Records.Soa()] : []
            ),
            _ when literal?.AppliesTo(inquiry) == true => literal.For(inquiry),
            _ => Answer(inquiry, entry) is var reply && reply.Length <= inquiry.MostReplyBytes ? reply : truncated,
        };
    }

    private static T? ByType<T>(Inquiry inquiry, T? four, T? six)
        where T : class =>
        inquiry.Type switch
        {
            "A" => four,
            "AAAA" => six,
            _ => null,
        };

    private byte[] Answer(Inquiry inquiry, ZoneEntry? entry)
    {
        var (owner, chain) = ((string?)null, new List<byte[]>());
        while (entry?.Cname is { } target && chain.Count < LongestChain)
        {
            chain.Add(Records.Cname(owner, target, entry.TimeToLive));
            (owner, entry) = (target, Find(target.ToLowerInvariant()));
        }

        byte[][] found = entry is null ? [] : [.. RecordsOf(entry, inquiry.Type, owner)];
        return inquiry.Reply(
            Inquiry.Recursive | (entry is null ? 3 : 0),
            [.. chain, .. found],
            found is [] ? [Records.Soa()] : []
        );
    }

    private static IEnumerable<byte[]> RecordsOf(ZoneEntry entry, string type, string? owner) =>
        type switch
        {
            "A" => entry.A.Select(address => Records.Address(owner, address, entry.TimeToLive)),
            "AAAA" => entry.Aaaa.Select(address => Records.Address(owner, address, entry.TimeToLive)),
            "PTR" => entry.Ptr.Select(target => Records.Ptr(owner, target, entry.TimeToLive)),
            "16" when entry.Txt is not [] => entry.Txt.Select(text =>
                Records.Any(owner, 16, entry.TimeToLive, Records.Strings(text))
            ),
            _ => entry
                .Others.Where(other => $"{other.Type}" == type)
                .Select(other => Records.Any(owner, other.Type, entry.TimeToLive, other.Data)),
        };

    private ZoneEntry? Find(string name)
    {
        var labels = name.Split('.');
        var keys = Enumerable.Range(1, labels.Length - 1).Select(skip => $"*.{string.Join('.', labels[skip..])}").Prepend(name);
        return keys.Select(key => entries.TryGetValue(key, out var entry) ? entry : null)
            .FirstOrDefault(entry => entry is not null);
    }
}
