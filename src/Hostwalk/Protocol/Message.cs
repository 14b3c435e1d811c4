using System.Buffers.Binary;

namespace Hostwalk.Protocol;

internal enum ResponseCode : byte
{
    NoError = 0,
    FormatError = 1,
    ServerFailure = 2,
    NameError = 3,
    NotImplemented = 4,
    Refused = 5,
}

internal enum Section
{
    Answer,
    Authority,
    Additional,
}

/// <summary>Where a resource record's parts lie in its message.</summary>
internal readonly record struct ResourceRecord(
    int Owner,
    DnsRecordType Type,
    ushort Class,
    uint RawTimeToLive,
    int Data,
    int Length
)
{
    /// <summary>A value with the top bit set counts as zero (RFC 2181, section 8).</summary>
    public int TimeToLive => RawTimeToLive > int.MaxValue ? 0 : (int)RawTimeToLive;

    public int End => Data + Length;
}

/// <summary>
/// The one bounds-checked view of a DNS message (RFC 1035, section 4.1). It gives what can be read, of any type, and judges
/// nothing. Nothing in it throws, whatever follows the header.
/// </summary>
internal readonly ref struct Message(ReadOnlySpan<byte> bytes)
{
    private const int Pointer = 0xC0;
    private const int FixedBytes = 10;

    // A name has at most 127 labels, so more pointers than that can only be a loop.
    private const int MostPointers = 128;

    private readonly ReadOnlySpan<byte> _bytes = bytes;

    public int Length => _bytes.Length;

    /// <summary>Whether it is a response to a standard query. No other member may be used of one that is not.</summary>
    public bool IsResponse => _bytes.Length >= Question.HeaderBytes && (_bytes[2] & 0xF8) == 0x80;

    public bool IsAuthoritative => (_bytes[2] & 0x04) != 0;

    public bool IsTruncated => (_bytes[2] & 0x02) != 0;

    public bool OffersRecursion => (_bytes[3] & 0x80) != 0;

    public ResponseCode Code => (ResponseCode)(_bytes[3] & 15);

    public int Questions => UInt16At(4);

    /// <summary>How many records the header claims.</summary>
    public int Count(Section section) => UInt16At(6 + (2 * (int)section));

    /// <summary>Whether its question section is this question, in any letter case.</summary>
    public bool Echoes(in Question question)
    {
        Span<byte> name = stackalloc byte[Question.MostNameBytes];
        var length = question.EncodeName(name);
        var end = Question.HeaderBytes + length;
        return Questions == 1
            && _bytes.Length >= end + 4
            && WireName.AreSame(_bytes[Question.HeaderBytes..end], name[..length])
            && UInt16At(end) == (ushort)question.Type
            && UInt16At(end + 2) == Question.Internet;
    }

    /// <summary>The records of a section. Damage before it leaves it broken from the start.</summary>
    public RecordCursor Records(Section section)
    {
        var offset = Question.HeaderBytes;
        for (var i = 0; i < Questions && offset <= _bytes.Length; i++)
        {
            offset = EndOfName(offset) + 4;
        }

        for (var earlier = Section.Answer; earlier < section; earlier++)
        {
            for (var i = 0; i < Count(earlier) && offset <= _bytes.Length; i++)
            {
                offset = RecordAt(offset)?.End ?? int.MaxValue;
            }
        }

        return new(this, offset, Count(section));
    }

    /// <summary>
    /// The record that starts here, though its data may run past the end. Null if not even its fixed part is there.
    /// </summary>
    public ResourceRecord? RecordAt(int offset)
    {
        var start = offset < _bytes.Length ? EndOfName(offset) : _bytes.Length;
        if (start + FixedBytes > _bytes.Length)
        {
            return null;
        }

        var timeToLive = BinaryPrimitives.ReadUInt32BigEndian(_bytes[(start + 4)..]);
        return new(
            offset,
            (DnsRecordType)UInt16At(start),
            UInt16At(start + 2),
            timeToLive,
            start + FixedBytes,
            UInt16At(start + 8)
        );
    }

    /// <summary>As much of a record's data as is there.</summary>
    public ReadOnlySpan<byte> DataOf(in ResourceRecord record) => _bytes[record.Data..Math.Min(record.End, _bytes.Length)];

    /// <summary>A record's owner as it is written, with any pointer.</summary>
    public ReadOnlySpan<byte> RawOwnerOf(in ResourceRecord record) => _bytes[record.Owner..(record.Data - FixedBytes)];

    /// <summary>Expands the name at the offset into <see cref="Question.MostNameBytes"/> bytes. Empty if it is broken.</summary>
    public Span<byte> ExpandName(int offset, Span<byte> into, int mostPointers = MostPointers)
    {
        var length = 0;
        for (var pointers = 0; pointers <= mostPointers; pointers++)
        {
            var end = EndOfLabels(offset);
            if (end >= _bytes.Length || length + end - offset >= into.Length)
            {
                break;
            }

            // The byte after the labels comes too. It is the name's final zero, or else is overwritten.
            _bytes[offset..(end + 1)].CopyTo(into[length..]);
            length += end - offset;
            if (_bytes[end] == 0)
            {
                return into[..(length + 1)];
            }

            if (_bytes[end] < Pointer || end + 1 == _bytes.Length)
            {
                break;
            }

            offset = UInt16At(end) & 0x3FFF;
        }

        return [];
    }

    /// <summary>Where the name at the offset ends, which is past the message if it is broken.</summary>
    public int EndOfName(int offset)
    {
        offset = EndOfLabels(offset);
        if (offset >= _bytes.Length || _bytes[offset] is > 0 and < Pointer)
        {
            return _bytes.Length + 1;
        }

        return offset + (_bytes[offset] == 0 ? 1 : 2);
    }

    private int EndOfLabels(int offset)
    {
        while (offset < _bytes.Length && _bytes[offset] is > 0 and <= NameSyntax.MaxLabel)
        {
            offset += _bytes[offset] + 1;
        }

        return offset;
    }

    private ushort UInt16At(int offset) => BinaryPrimitives.ReadUInt16BigEndian(_bytes[offset..]);
}

/// <summary>Steps through the records of a section, for as long as they are whole.</summary>
internal ref struct RecordCursor(Message message, int offset, int count)
{
    private readonly Message _message = message;
    private int _offset = offset;
    private int _left = count;

    public ResourceRecord Current { get; private set; }

    /// <summary>Once it has stopped: whether that was before the end that the header claims.</summary>
    public readonly bool BrokeOff => _left > 0;

    /// <summary>Once it has stopped: the record at which it broke off, if only that one's data is cut.</summary>
    public readonly ResourceRecord? CutRecord => _left > 0 ? _message.RecordAt(_offset) : null;

    public readonly RecordCursor GetEnumerator() => this;

    public bool MoveNext()
    {
        if (_left == 0 || _message.RecordAt(_offset) is not { } record || record.End > _message.Length)
        {
            return false;
        }

        Current = record;
        _offset = record.End;
        _left--;
        return true;
    }
}
