namespace Hostwalk;

/// <summary>What every record has.</summary>
/// <param name="Name">Its owner.</param>
/// <param name="Type">Its type.</param>
/// <param name="Seconds">Its TTL.</param>
/// <param name="Bytes">Its data, with the names in it expanded.</param>
internal readonly record struct RecordHead(string Name, DnsRecordType Type, int Seconds, byte[] Bytes);

/// <summary>
/// One record. A type that has a class of its own comes as that, unless its data is malformed. A name that it leads to ends in a
/// dot, so that a look-up of it passes the search list by. Names have every byte but letters, digits, <c>_</c> and <c>-</c>
/// escaped as <c>\DDD</c>. Two records are equal if they have the same type and data, whatever their owners and TTLs.
/// </summary>
public class DnsRecord : IEquatable<DnsRecord>
{
    private readonly RecordHead _head;

    internal DnsRecord(RecordHead head, string? data = null)
    {
        _head = head;
        Data = data ?? $"\\# {head.Bytes.Length} {Convert.ToHexString(head.Bytes)}".TrimEnd();
    }

    /// <summary>The name that holds it.</summary>
    public string Name => _head.Name;

    /// <summary>Its type.</summary>
    public DnsRecordType Type => _head.Type;

    /// <summary>Its TTL as the server gave it.</summary>
    public TimeSpan TimeToLive => TimeSpan.FromSeconds(_head.Seconds);

    /// <summary>Its data as a zone file has it, in printable ASCII; in the form of RFC 3597 for any other type.</summary>
    public string Data { get; }

    /// <summary>Its data as DNS carries it, without compression.</summary>
    public ReadOnlyMemory<byte> RawData => _head.Bytes;

    /// <summary>Names do not differ by their case, and text does.</summary>
    private protected virtual StringComparer Comparer => StringComparer.OrdinalIgnoreCase;

    /// <inheritdoc/>
    public bool Equals(DnsRecord? other) => other?.Type == Type && Comparer.Equals(other.Data, Data);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => Equals(obj as DnsRecord);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Type, Comparer.GetHashCode(Data));

    /// <summary>Its line in a zone file.</summary>
    public override string ToString() => $"{Name.TrimEnd('.')}. {_head.Seconds} IN {Type.ToMnemonic()} {Data}";
}
