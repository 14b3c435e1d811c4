namespace Hostwalk.Protocol;

/// <summary>
/// Picks the records that a question for a type asks for: those at the end of its chain of CNAMEs. The C libraries leave this
/// to the program, so it is the same under every profile.
/// </summary>
internal static class RecordPicker
{
    /// <summary>Null if the answers are sound, and hold none.</summary>
    public static Reply? Pick(Message message, DnsRecordType type)
    {
        var answers = message.Records(Section.Answer);
        while (answers.MoveNext()) { }

        if (answers.BrokeOff)
        {
            return new(QueryOutcome.Malformed);
        }

        Span<byte> space = stackalloc byte[Question.MostNameBytes];
        var owner = message.ExpandName(Question.HeaderBytes, space);
        var picked = new ReplyBuilder(message);
        for (var hops = 0; hops <= Limits.AliasesShown && !owner.IsEmpty; hops++)
        {
            if (At(message, owner, type) is [_, ..] found)
            {
                return ToReply(message, found, WireName.ToText(owner), picked);
            }

            if (At(message, owner, DnsRecordType.Cname) is not [var alias, ..])
            {
                break;
            }

            picked.Offer(picked.AddAlias(alias));
            owner = message.ExpandName(alias.Data, space);
        }

        return owner.IsEmpty ? new(QueryOutcome.Malformed) : null;
    }

    private static List<ResourceRecord> At(Message message, scoped ReadOnlySpan<byte> owner, DnsRecordType type)
    {
        Span<byte> space = stackalloc byte[Question.MostNameBytes];
        var found = new List<ResourceRecord>();
        foreach (var record in message.Records(Section.Answer))
        {
            var isOfType = record.Type == type && record.Class == Question.Internet;
            if (isOfType && WireName.AreSame(message.ExpandName(record.Owner, space), owner))
            {
                found.Add(record);
            }
        }

        return found;
    }

    private static Reply ToReply(Message message, List<ResourceRecord> found, string owner, scoped in ReplyBuilder chain)
    {
        var records = new List<DnsRecord>();
        foreach (var record in found)
        {
            records.Add(RecordReader.Read(message, record, owner));
        }

        var seconds = Math.Min(chain.TimeToLive, found.Min(record => record.TimeToLive));
        return chain.ToReply(QueryOutcome.Answered) with { Records = [.. records.Distinct()], TimeToLive = seconds };
    }
}
