using System.Buffers.Binary;

namespace Hostwalk.Protocol;

/// <summary>Which messages a resolver takes for the reply to a question, and which of their records count.</summary>
internal abstract class ReplyRules
{
    // Where a datagram is cut on its way with no one to set TC: at the oldest limit of DNS, or by our own buffer.
    private const int ClassicBytes = 512;
    private const int ShortestSoa = 22;

    /// <summary>Whether SERVFAIL, REFUSED and NOTIMP count when they come as a bare header.</summary>
    protected virtual bool TakesBareErrors => true;

    /// <summary>Whether a bare header counts over TCP whatever its code, since only its ID is checked there.</summary>
    protected virtual bool TakesAnyBareHeaderOverTcp => false;

    /// <summary>What a message with the query's ID says; null if it is no reply to the question.</summary>
    public Reply? Read(ReadOnlySpan<byte> bytes, in Question question, bool isDatagram)
    {
        var message = new Message(bytes);
        if (!message.IsResponse)
        {
            return null;
        }

        if (!message.Echoes(question))
        {
            return message.Questions == 0 ? WithoutQuestion(message, question, isDatagram) : null;
        }

        if (isDatagram && (message.IsTruncated ? HeedsTruncation(message) : WasCutOnItsWay(message)))
        {
            return new(QueryOutcome.Truncated);
        }

        if (!question.IsForRecords)
        {
            return Pick(message, question);
        }

        return ByHeader(message) ?? RecordPicker.Pick(message, question.Type) ?? Conclude(new(message), message);
    }

    /// <summary>What a code other than success means.</summary>
    protected static Reply FromCode(ResponseCode code, Message message) =>
        code switch
        {
            ResponseCode.NameError => Denial(QueryOutcome.NoSuchName, message),
            ResponseCode.ServerFailure => new(QueryOutcome.ServerFailure),
            ResponseCode.Refused or ResponseCode.NotImplemented => new(QueryOutcome.Refused),
            _ => new(QueryOutcome.FormatError),
        };

    /// <summary>
    /// A reply without what was asked for. It holds as long as its SOA and its CNAMEs do (RFC 2308, section 5).
    /// </summary>
    protected static Reply Denial(QueryOutcome outcome, Message message)
    {
        long? seconds = null;
        foreach (var record in message.Records(Section.Authority))
        {
            if (record is { Type: DnsRecordType.Soa, Length: >= ShortestSoa })
            {
                seconds = Math.Min(record.TimeToLive, BinaryPrimitives.ReadUInt32BigEndian(message.DataOf(record)[^4..]));
            }
        }

        var chain = new ReplyBuilder(message);
        foreach (var record in message.Records(Section.Answer))
        {
            if (record.Type == DnsRecordType.Cname)
            {
                chain.AddAlias(record);
            }
        }

        return new(outcome, [], chain.Aliases, (int)Math.Min(seconds ?? 0, chain.TimeToLive)) { HasSoa = seconds is not null };
    }

    /// <summary>Whether a reply is empty for want of recursion, leaving aside its additional section.</summary>
    protected static bool IsReferral(Message message) =>
        message is { Code: ResponseCode.NoError, IsAuthoritative: false, OffersRecursion: false }
        && message.Count(Section.Answer) == 0;

    /// <summary>The reply of a server that has said all it had to say, given what was picked from it.</summary>
    protected static Reply Conclude(in ReplyBuilder picked, Message message)
    {
        if (picked.HasAddresses)
        {
            return picked.ToReply(QueryOutcome.Answered);
        }

        var outcome = message.Count(Section.Answer) > 0 ? QueryOutcome.DeadEnd : QueryOutcome.NoData;
        return Denial(outcome, message) with { Name = picked.Name };
    }

    /// <summary>Whether TC leads to TCP, whatever else the header says.</summary>
    protected abstract bool HeedsTruncation(Message message);

    /// <summary>What the reply is whatever its answers; null if they are to be read.</summary>
    protected abstract Reply? ByHeader(Message message);

    protected abstract Reply Pick(Message message, in Question question);

    private static bool WasCutOnItsWay(Message message)
    {
        if (message.Length is not (ClassicBytes or Limits.DatagramBytes))
        {
            return false;
        }

        var answers = message.Records(Section.Answer);
        while (answers.MoveNext()) { }

        return answers.BrokeOff;
    }

    // Some servers send an error so. Over UDP, where it could be forged, it never counts as a denial.
    private Reply? WithoutQuestion(Message message, in Question question, bool isDatagram)
    {
        var isBare = message.Count(Section.Answer) + message.Count(Section.Authority) + message.Count(Section.Additional) == 0;
        if (isBare && !isDatagram && TakesAnyBareHeaderOverTcp)
        {
            return ByHeader(message) ?? new(QueryOutcome.NoData);
        }

        var counts = message.Code switch
        {
            ResponseCode.FormatError => question.EdnsSize > 0,
            ResponseCode.ServerFailure or ResponseCode.Refused or ResponseCode.NotImplemented => isBare && TakesBareErrors,
            _ => false,
        };
        return counts ? FromCode(message.Code, message) : null;
    }
}
