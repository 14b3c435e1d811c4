namespace Hostwalk.Protocol;

/// <summary>The records that have been picked from a message so far.</summary>
internal ref struct ReplyBuilder(Message message)
{
    private readonly Message _message = message;
    private IPAddress[] _addresses = [];
    private int _count;

    public readonly bool HasAddresses => _count > 0;

    /// <summary>The targets of the CNAMEs, escaped.</summary>
    public string[] Aliases { get; private set; } = [];

    /// <summary>The name for the caller. Only one that is safe to pass on is taken.</summary>
    public string? Name { get; private set; }

    /// <summary>The lowest of all that were picked.</summary>
    public int TimeToLive { get; private set; } = int.MaxValue;

    public static int AddressBytes(DnsRecordType type) => type == DnsRecordType.A ? 4 : 16;

    /// <summary>Takes a record whose data has the length of an address.</summary>
    public void AddAddress(in ResourceRecord record)
    {
        if (_count == _addresses.Length)
        {
            Array.Resize(ref _addresses, Math.Max(1, 2 * _count));
        }

        _addresses[_count] = new(_message.DataOf(record));
        _count++;
        TimeToLive = Math.Min(TimeToLive, record.TimeToLive);
    }

    /// <summary>Takes a CNAME, and returns its target; null if that is broken.</summary>
    public string? AddAlias(in ResourceRecord record)
    {
        var target = TargetOf(record);
        if (target is not null && Aliases.Length < Limits.AliasesShown)
        {
            Aliases = [.. Aliases, target];
        }

        return target;
    }

    /// <summary>Takes a record that holds a name, and returns that name, escaped; null if it is broken.</summary>
    public string? TargetOf(in ResourceRecord record)
    {
        TimeToLive = Math.Min(TimeToLive, record.TimeToLive);
        var target = _message.ExpandName(record.Data, stackalloc byte[Question.MostNameBytes]);
        return target.IsEmpty ? null : WireName.ToText(target);
    }

    /// <summary>Makes this the name, if it is safe.</summary>
    public void Offer(string? name)
    {
        if (name is not null && NameSyntax.IsSafe(name))
        {
            Name = name;
        }
    }

    public readonly Reply ToReply(QueryOutcome outcome) =>
        new(outcome, _count == _addresses.Length ? _addresses : _addresses[.._count], Aliases, TimeToLive) { Name = Name };

    /// <summary>The reply to a reverse question, whose last alias is the name that it gives.</summary>
    public readonly Reply ToPointerReply(string target, bool isUsable)
    {
        var isGiven = isUsable && NameSyntax.IsSafe(target);
        var outcome = isGiven ? QueryOutcome.Answered : QueryOutcome.BadName;
        return new(outcome, [], [.. Aliases, target], TimeToLive) { Name = isGiven ? target : null };
    }
}
