using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Go;

/// <summary>
/// Go matches no owner and no class, but wants every name that it reads to be sound. Damage before the first record of the
/// type asked for sends it to the next server. After that record, the reply is the last word.
/// </summary>
internal sealed class GoReplies : ReplyRules
{
    private const int MostPointers = 10;

    protected override bool TakesBareErrors => false;

    protected override bool HeedsTruncation(Message message) => true;

    protected override Reply? ByHeader(Message message)
    {
        var (code, hasExtras) = ExtendedCode(message);
        if (code != ResponseCode.NoError)
        {
            return FromCode(code, message);
        }

        return IsReferral(message) && !hasExtras ? new(QueryOutcome.NoRecursion) : null;
    }

    protected override Reply Pick(Message message, in Question question)
    {
        if (ByHeader(message) is { } settled)
        {
            return settled;
        }

        var picked = new ReplyBuilder(message);
        var answers = message.Records(Section.Answer);
        while (answers.MoveNext())
        {
            var record = answers.Current;
            if (!IsSound(message, record.Owner))
            {
                return new(QueryOutcome.Malformed);
            }

            if (record.Type == question.Type)
            {
                return record.Type == DnsRecordType.Ptr
                    ? PickName(message, answers, picked)
                    : PickAddresses(message, answers, picked);
            }

            if (record.Type == DnsRecordType.Cname)
            {
                picked.Offer(picked.AddAlias(record));
            }
        }

        if (answers.CutRecord is not { } cut || cut.Type != question.Type || !IsSound(message, cut.Owner))
        {
            return answers.BrokeOff ? new(QueryOutcome.Malformed) : Conclude(picked, message);
        }

        return BrokenOff(message, cut, picked);
    }

    private static (ResponseCode Code, bool HasExtras) ExtendedCode(Message message)
    {
        var hasExtras = false;
        if (message.Count(Section.Additional) == 0)
        {
            return (message.Code, hasExtras);
        }

        var extras = message.Records(Section.Additional);
        while (extras.MoveNext() && IsSound(message, extras.Current.Owner))
        {
            hasExtras = true;
            if (extras.Current.Type == DnsRecordType.Opt)
            {
                return (message.Code | (ResponseCode)(extras.Current.RawTimeToLive >> 24 << 4), hasExtras);
            }
        }

        return (message.Code, hasExtras || extras.CutRecord is not null);
    }

    private static bool IsSound(Message message, int offset)
    {
        var name = message.ExpandName(offset, stackalloc byte[Question.MostNameBytes], MostPointers);
        return !name.IsEmpty && !WireName.HasDotInLabel(name);
    }

    // From here on, addresses of both families count. Go would make one up from a record of the wrong length. Reading stops
    // there instead, but the reply is an answer all the same, so that the walk ends where Go's does.
    private static Reply PickAddresses(Message message, RecordCursor answers, ReplyBuilder picked)
    {
        do
        {
            var record = answers.Current;
            var isAlias = record.Type == DnsRecordType.Cname;
            var holdsAddress = record.Type is DnsRecordType.A or DnsRecordType.Aaaa;
            var endsEarly = holdsAddress && record.Data + ReplyBuilder.AddressBytes(record.Type) > message.Length;
            if (endsEarly || !IsSound(message, record.Owner) || (isAlias && !IsSound(message, record.Data)))
            {
                return BrokenOff(message, null, picked);
            }

            if (holdsAddress && !IsAddress(message, record))
            {
                return picked.ToReply(QueryOutcome.Answered);
            }

            if (isAlias)
            {
                picked.AddAlias(record);
            }
            else if (holdsAddress)
            {
                picked.AddAddress(record);
            }
        } while (answers.MoveNext());

        return answers.BrokeOff ? BrokenOff(message, answers.CutRecord, picked) : picked.ToReply(QueryOutcome.Answered);
    }

    private static Reply PickName(Message message, RecordCursor answers, ReplyBuilder picked)
    {
        string? first = null;
        string? usable = null;
        do
        {
            var record = answers.Current;
            var isPointer = record.Type == DnsRecordType.Ptr;
            if (!IsSound(message, record.Owner) || (isPointer && !IsSound(message, record.Data)))
            {
                return BrokenOff(message, null, picked);
            }

            var target = isPointer ? picked.TargetOf(record) : null;
            first ??= target;
            usable ??= target is not null && GoProfile.IsDomainName(target) ? target : null;
        } while (answers.MoveNext());

        return answers.BrokeOff ? BrokenOff(message, null, picked) : picked.ToPointerReply(usable ?? first!, usable is not null);
    }

    private static bool IsAddress(Message message, in ResourceRecord record) =>
        record.Type is DnsRecordType.A or DnsRecordType.Aaaa
        && message.DataOf(record).Length == ReplyBuilder.AddressBytes(record.Type);

    // An address that ends the message counts even if its record claims to be longer.
    private static Reply BrokenOff(Message message, ResourceRecord? cut, ReplyBuilder picked)
    {
        if (cut is { } last && IsAddress(message, last) && IsSound(message, last.Owner))
        {
            picked.AddAddress(last);
        }

        return picked.HasAddresses ? picked.ToReply(QueryOutcome.Answered) : new(QueryOutcome.Malformed) { IsAccepted = true };
    }
}
