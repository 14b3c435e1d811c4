using System.Buffers.Binary;

namespace Hostwalk.Dns;

/// <summary>Turns a message into a <see cref="Reply"/>. Only what lies on the CNAME chain from the question counts.</summary>
internal static class ReplyParser
{
    private const int IsResponse = 0x8000;
    private const int OpcodeMask = 0x7800;
    private const int Authoritative = 0x0400;
    private const int Truncated = 0x0200;
    private const int RecursionAvailable = 0x0080;
    private const int NoError = 0;
    private const int NameError = 3;
    private const int ShortestSoa = 22;

    /// <summary>The reply, or null if the message does not answer this question. Its ID has been matched.</summary>
    public static Reply? Parse(ReadOnlySpan<byte> bytes, in Question question, bool isDatagram)
    {
        var message = new MessageReader(bytes);
        if (bytes.Length < Question.HeaderBytes || (message.UInt16At(2) & (IsResponse | OpcodeMask)) != IsResponse)
        {
            return null;
        }

        var flags = message.UInt16At(2);
        var code = flags & 15;
        Span<byte> name = stackalloc byte[Question.MostNameBytes];
        var nameLength = Question.EncodeName(question.Name, name);
        var first = Question.HeaderBytes + nameLength + 4;
        var isEchoed =
            message.UInt16At(4) == 1
            && bytes.Length >= first
            && MessageReader.SameName(bytes.Slice(Question.HeaderBytes, nameLength), name[..nameLength])
            && message.UInt16At(first - 4) == (ushort)question.Type
            && message.UInt16At(first - 2) == Question.Internet;
        if (!isEchoed)
        {
            // Some servers send an error as a bare header. It can only make us ask again, so the question may be missing.
            return message.UInt16At(4) == 0 && code is not (NoError or NameError) ? new(Failure(code)) : null;
        }

        if (isDatagram && (flags & Truncated) != 0)
        {
            return new(QueryOutcome.Truncated);
        }

        // A datagram that ends early was cut on its way, with no one to set TC.
        var (answers, authorities, extras) = (message.UInt16At(6), message.UInt16At(8), message.UInt16At(10));
        var negativeTimeToLive = 0;
        for (int i = 0, offset = first; i < answers + authorities + extras && code is NoError or NameError; i++)
        {
            if (!message.TryReadRecord(ref offset, out var record))
            {
                return new(isDatagram ? QueryOutcome.Truncated : QueryOutcome.Malformed);
            }

            if (i >= answers && record is { Type: RecordType.Soa, Length: >= ShortestSoa })
            {
                // RFC 2308, section 5: the lower of the SOA's own TTL and its last field.
                negativeTimeToLive = (int)
                    Math.Min(record.TimeToLive, BinaryPrimitives.ReadUInt32BigEndian(message.DataOf(record)[^4..]));
            }

            code |= record.Type == RecordType.Opt ? (int)(record.RawTimeToLive >> 24) << 4 : 0;
        }

        if (code is not (NoError or NameError))
        {
            return new(Failure(code));
        }

        var chain = FollowChain(message, first, answers, name, nameLength, question.Type);
        var isLame = (flags & (Authoritative | RecursionAvailable)) == 0 && extras == 0;
        return chain.Outcome == QueryOutcome.Malformed || (chain.Outcome == QueryOutcome.Answered && code == NoError)
            ? chain
            : chain with
            {
                Outcome =
                    code == NameError ? QueryOutcome.NoSuchName
                    : answers > 0 ? QueryOutcome.DeadEnd
                    : isLame ? QueryOutcome.NoRecursion
                    : QueryOutcome.NoData,
                Addresses = [],
                TimeToLive = Math.Min(chain.TimeToLive, negativeTimeToLive),
            };
    }

    private static QueryOutcome Failure(int code) =>
        code switch
        {
            2 => QueryOutcome.ServerFailure,
            4 or 5 => QueryOutcome.Refused,
            _ => QueryOutcome.FormatError,
        };

    // Records may come in any order, so each link takes a pass over all of them.
    private static Reply FollowChain(
        MessageReader message,
        int first,
        int count,
        scoped Span<byte> name,
        int nameLength,
        RecordType type
    )
    {
        Span<byte> scratch = stackalloc byte[Question.MostNameBytes];
        var (names, timeToLive) = (Array.Empty<string>(), int.MaxValue);
        while (names.Length <= Limits.AliasDepth)
        {
            var (addresses, found) = (Array.Empty<IPAddress>(), 0);
            ResourceRecord? link = null;
            for (int i = 0, offset = first; i < count && message.TryReadRecord(ref offset, out var record); i++)
            {
                var owner = message.ExpandName(record.Owner, scratch);
                if (owner.IsEmpty)
                {
                    return new(QueryOutcome.Malformed);
                }

                if (
                    record.Class != Question.Internet
                    || (record.Type != type && record.Type != RecordType.Cname)
                    || !MessageReader.SameName(owner, name[..nameLength])
                )
                {
                    continue;
                }

                timeToLive = Math.Min(timeToLive, record.TimeToLive);
                if (record.Type is RecordType.Cname or RecordType.Ptr)
                {
                    link ??= record;
                }
                else if (record.Length == (type == RecordType.A ? 4 : 16))
                {
                    addresses = found == 0 ? new IPAddress[count - i] : addresses;
                    addresses[found++] = new(message.DataOf(record));
                }
            }

            if (found > 0 || link is not { } next)
            {
                return new(
                    found > 0 ? QueryOutcome.Answered : QueryOutcome.DeadEnd,
                    found == addresses.Length ? addresses : addresses[..found],
                    names,
                    timeToLive
                );
            }

            nameLength = message.ExpandName(next.Data, name).Length;
            if (nameLength == 0)
            {
                return new(QueryOutcome.Malformed);
            }

            names = [.. names, MessageReader.ToText(name)];
            if (next.Type == RecordType.Ptr)
            {
                return new(QueryOutcome.Answered, [], names, timeToLive);
            }
        }

        return new(QueryOutcome.DeadEnd, [], names, timeToLive);
    }
}
