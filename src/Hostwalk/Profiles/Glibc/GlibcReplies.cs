using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Glibc;

/// <summary>
/// glibc reads the answers in one pass. A record counts if its owner is the target of the latest CNAME, or else the question.
/// A reply whose answers are damaged is still the last word.
/// </summary>
internal sealed class GlibcReplies : ReplyRules
{
    protected override bool TakesAnyBareHeaderOverTcp => true;

    protected override bool HeedsTruncation(Message message) => !IsPassedOver(message);

    protected override Reply? ByHeader(Message message)
    {
        if (IsLame(message))
        {
            return new(QueryOutcome.NoRecursion);
        }

        return message.Code == ResponseCode.NoError ? null : FromCode(message.Code, message);
    }

    protected override Reply Pick(Message message, in Question question)
    {
        if (ByHeader(message) is not { } reply)
        {
            return PickAnswers(message, question);
        }

        // If the other half of a pair has answers, glibc reads this one's too, whatever its code.
        var mayBeRead = question.IsForEitherFamily && !IsPassedOver(message) && message.Count(Section.Answer) > 0;
        if (mayBeRead && PickAnswers(message, question) is { Outcome: QueryOutcome.Answered } read)
        {
            return read with { Outcome = reply.Outcome, TimeToLive = 0 };
        }

        return reply;
    }

    private static bool IsLame(Message message) => IsReferral(message) && message.Count(Section.Additional) == 0;

    private static bool IsPassedOver(Message message) =>
        IsLame(message) || message.Code is ResponseCode.ServerFailure or ResponseCode.Refused or ResponseCode.NotImplemented;

    private static Reply PickAnswers(Message message, in Question question)
    {
        Span<byte> ownerSpace = stackalloc byte[Question.MostNameBytes];
        Span<byte> expectedSpace = stackalloc byte[Question.MostNameBytes];
        var expected = message.ExpandName(Question.HeaderBytes, expectedSpace);
        var picked = new ReplyBuilder(message);
        var answers = message.Records(Section.Answer);
        while (answers.MoveNext())
        {
            var record = answers.Current;
            var owner = message.ExpandName(record.Owner, ownerSpace);
            if (owner.IsEmpty)
            {
                return picked.ToReply(QueryOutcome.Malformed);
            }

            if (record.Class != Question.Internet && !question.IsForEitherFamily)
            {
                continue;
            }

            if (record.Type == DnsRecordType.Cname)
            {
                expected = message.ExpandName(record.Data, expectedSpace);
                if (expected.IsEmpty)
                {
                    return picked.ToReply(QueryOutcome.Malformed);
                }

                // For a pair, the name is settled at the first address.
                var target = picked.AddAlias(record);
                picked.Offer(question.IsForEitherFamily && picked.HasAddresses ? null : target);
            }
            else if (record.Type != question.Type || !WireName.AreSame(owner, expected))
            {
                continue;
            }
            else if (record.Type == DnsRecordType.Ptr)
            {
                var target = picked.TargetOf(record);
                return target is null ? new(QueryOutcome.Malformed) : picked.ToPointerReply(target, isUsable: true);
            }
            else if (record.Length == ReplyBuilder.AddressBytes(record.Type))
            {
                picked.AddAddress(record);
            }
        }

        return answers.BrokeOff ? picked.ToReply(QueryOutcome.Malformed) : Conclude(picked, message);
    }
}
