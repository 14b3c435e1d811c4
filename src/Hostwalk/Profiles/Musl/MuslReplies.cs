using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Musl;

/// <summary>
/// musl looks at no owner and no class. It reads the answers until something is amiss, and keeps what came before.
/// </summary>
internal sealed class MuslReplies : ReplyRules
{
    protected override bool HeedsTruncation(Message message) => message.Code is ResponseCode.NoError or ResponseCode.NameError;

    protected override Reply? ByHeader(Message message)
    {
        if (message.Code != ResponseCode.NoError)
        {
            return FromCode(message.Code, message);
        }

        return IsReferral(message) && message.Count(Section.Additional) == 0 ? new(QueryOutcome.NoRecursion) : null;
    }

    protected override Reply Pick(Message message, in Question question)
    {
        if (ByHeader(message) is { } settled)
        {
            return settled;
        }

        var picked = new ReplyBuilder(message);
        string? pointer = null;
        foreach (var record in message.Records(Section.Answer))
        {
            var isAsked = record.Type == question.Type;
            var isMisshapen =
                isAsked && record.Type != DnsRecordType.Ptr && record.Length != ReplyBuilder.AddressBytes(record.Type);
            if (isMisshapen || !CanStepOver(message.RawOwnerOf(record)))
            {
                break;
            }

            if (record.Type == DnsRecordType.Cname)
            {
                var target = picked.AddAlias(record);
                picked.Offer(target is "." || target?.Contains('_') == true ? null : target);
            }
            else if (isAsked && record.Type == DnsRecordType.Ptr)
            {
                pointer = picked.TargetOf(record);
            }
            else if (isAsked)
            {
                picked.AddAddress(record);
            }
        }

        return pointer is null ? Conclude(picked, message) : picked.ToPointerReply(pointer, isUsable: pointer != ".");
    }

    // It takes the first byte that is zero or above 127 for the end of the owner, and what it reads after a false end is noise.
    private static bool CanStepOver(ReadOnlySpan<byte> owner)
    {
        var end = owner.IndexOfAnyExceptInRange((byte)1, (byte)127);
        return end + (owner[end] == 0 ? 1 : 2) == owner.Length;
    }
}
