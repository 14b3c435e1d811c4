using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics;

/// <summary>What the step of a query shows beyond its outcome.</summary>
internal static class QueryFacts
{
    /// <summary>Of the turns of one question, the one that tells most: the last word, else a reply, else the last.</summary>
    public static QueryStep? Ending(this IEnumerable<QueryStep> turns) =>
        turns.LastOrDefault(turn => turn.Outcome.IsDefinite())
        ?? turns.LastOrDefault(turn => turn.Outcome.IsReply() && turn.Outcome != QueryOutcome.Truncated)
        ?? turns.LastOrDefault();

    /// <summary>Whether the reply says something about the name.</summary>
    public static bool IsUsable(this QueryStep query) => query.Outcome.IsDefinite() && !query.IsReferral();

    /// <summary>Whether the reply says that there is no such record.</summary>
    public static bool IsDenial(this QueryStep query) => query.IsUsable() && query.Outcome != QueryOutcome.Answered;

    /// <summary>Whether the server or the way to it failed. A want of sockets is this process's own trouble.</summary>
    public static bool IsLetDown(this QueryStep query) => !query.IsUsable() && query.Outcome != QueryOutcome.NoSocket;

    public static bool IsSilence(this QueryStep query) => query.IsLetDown() && !query.Outcome.IsReply();

    public static bool AsksAs(this QueryStep query, QueryStep other) => query.Name == other.Name && query.Type == other.Type;

    public static bool IsOverUdp(this QueryStep query) => query.Transport == ProtocolType.Udp;

    /// <summary>Whether an empty reply only names other servers to ask (RFC 2308, section 2.2).</summary>
    public static bool IsReferral(this QueryStep query) =>
        query.AuthorityOfEmptyReply() is { } types && types.Contains(DnsRecordType.Ns) && !types.Contains(DnsRecordType.Soa);

    /// <summary>Whether an empty reply lacks the SOA record with which a zone would have sent it.</summary>
    public static bool IsBareDenial(this QueryStep query) => query.AuthorityOfEmptyReply() is [];

    public static IEnumerable<IPAddress> Addresses(this IEnumerable<DnsRecord> records) =>
        records.OfType<DnsAddressRecord>().Select(record => record.Address);

    /// <summary>The reply's addresses, whether they were asked for as such or as records.</summary>
    public static IEnumerable<IPAddress> AllAddresses(this QueryStep query) => query.Addresses.Concat(query.Records.Addresses());

    /// <summary>What the reply gives, in a form that can be compared across names.</summary>
    public static string[] Contents(this QueryStep query) =>
        [.. query.Addresses.Select(address => $"{address}"), .. query.Records.Select(record => record.Data)];

    public static List<ExtendedError> Reasons(this QueryStep query) => ExtendedError.In(new(query.Message));

    public static Question ToQuestion(this QueryStep query, ushort ednsSize) =>
        new(query.Name, DnsRecordTypes.Parse(query.Type), query.UsedEdns ? ednsSize : (ushort)0)
        {
            IsForRecords = query.IsForRecords,
        };

    /// <summary>A few addresses for a sentence.</summary>
    public static string InWords(this IEnumerable<IPAddress> addresses)
    {
        const int Shown = 4;
        var all = addresses.Distinct().ToArray();
        var more = all.Length > Shown ? $" and {all.Length - Shown} more" : "";
        return string.Join(' ', all.Take(Shown)) + more;
    }

    /// <summary>The types in the authority section of an empty reply from a server that claims no authority; else null.</summary>
    private static List<DnsRecordType>? AuthorityOfEmptyReply(this QueryStep query)
    {
        var message = new Message(query.Message);
        if (query.Outcome != QueryOutcome.NoData || !message.IsResponse || message.IsAuthoritative)
        {
            return null;
        }

        var types = new List<DnsRecordType>();
        foreach (var record in message.Records(Section.Authority))
        {
            types.Add(record.Type);
        }

        return types;
    }
}
