using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Bsd;

/// <summary>
/// The BSDs read the answers until a name is no host name or the message ends, and keep what came before. A record counts if its
/// owner is the target of the latest CNAME, or else the question.
/// </summary>
/// <param name="syntax">What a host name must look like.</param>
/// <param name="keepsMapped">Whether an IPv4-mapped address in an AAAA record counts.</param>
internal sealed class BsdReplies(NameSyntax syntax, bool keepsMapped) : ReplyRules
{
    protected override bool TakesBareErrors => false;

    protected override bool TakesAnyBareHeaderOverTcp => true;

    protected override bool HeedsTruncation(Message message) =>
        message.Code is not (ResponseCode.ServerFailure or ResponseCode.Refused or ResponseCode.NotImplemented);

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

        // The names on the way to a PTR record need be no host names (RFC 2317).
        var isReverse = question.Type == DnsRecordType.Ptr;
        Span<byte> ownerSpace = stackalloc byte[Question.MostNameBytes];
        Span<byte> expectedSpace = stackalloc byte[Question.MostNameBytes];
        var expected = message.ExpandName(Question.HeaderBytes, expectedSpace);
        if (message.Count(Section.Answer) > 0 && !IsUsable(expected, isReverse))
        {
            return new(QueryOutcome.BadName);
        }

        var picked = new ReplyBuilder(message);
        foreach (var record in message.Records(Section.Answer))
        {
            var owner = message.ExpandName(record.Owner, ownerSpace);
            if (!IsUsable(owner, isReverse))
            {
                break;
            }

            var isWanted = record.Class == Question.Internet && record.Type == question.Type && WireName.AreSame(owner, expected);
            if (record is { Class: Question.Internet, Type: DnsRecordType.Cname })
            {
                expected = message.ExpandName(record.Data, expectedSpace);
                if (!IsUsable(expected, isReverse))
                {
                    break;
                }

                picked.Offer(picked.AddAlias(record));
            }
            else if (isWanted && isReverse)
            {
                var target = picked.TargetOf(record);
                var isUsable = IsUsable(message.ExpandName(record.Data, ownerSpace), isAnyName: false);
                return target is null ? new(QueryOutcome.Malformed) : picked.ToPointerReply(target, isUsable);
            }
            else if (isWanted && IsAddress(message.DataOf(record), record.Type))
            {
                picked.AddAddress(record);
            }
        }

        return Conclude(picked, message);
    }

    // The text of a name has an escape for each odd byte, and so fits no syntax but that of any name.
    private bool IsUsable(ReadOnlySpan<byte> name, bool isAnyName) =>
        !name.IsEmpty && (isAnyName || name is [0] || syntax.Characters is null || syntax.Allows(WireName.ToText(name)));

    private bool IsAddress(ReadOnlySpan<byte> data, DnsRecordType type) =>
        data.Length == ReplyBuilder.AddressBytes(type) && (keepsMapped || !new IPAddress(data).IsIPv4MappedToIPv6);
}
