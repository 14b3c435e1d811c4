using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using Hostwalk.Names;

namespace Hostwalk.Dns;

/// <summary>Where a resource record's parts lie in its message.</summary>
internal readonly record struct ResourceRecord(int Owner, RecordType Type, ushort Class, uint RawTimeToLive, int Data, int Length)
{
    /// <summary>A value with the top bit set counts as zero (RFC 2181, section 8).</summary>
    public int TimeToLive => RawTimeToLive > int.MaxValue ? 0 : (int)RawTimeToLive;
}

/// <summary>The one bounds-checked view of a DNS message. Nothing in it throws, whatever the bytes.</summary>
internal readonly ref struct MessageReader(ReadOnlySpan<byte> bytes)
{
    private const int Pointer = 0xC0;
    private const int FixedBytes = 10;

    private readonly ReadOnlySpan<byte> _bytes = bytes;

    public static bool SameName(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right)
    {
        if (left.Length != right.Length || left.SequenceEqual(right))
        {
            return left.Length == right.Length;
        }

        // Length bytes are below 64, so they are never taken for letters.
        for (var i = 0; i < left.Length; i++)
        {
            if (left[i] != right[i] && !((left[i] ^ right[i]) == 0x20 && char.IsAsciiLetter((char)left[i])))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>An expanded name as text, with odd bytes escaped as in a zone file.</summary>
    public static string ToText(ReadOnlySpan<byte> name)
    {
        var text = new StringBuilder(name.Length);
        for (; name[0] != 0; name = name[(name[0] + 1)..])
        {
            foreach (var letter in name.Slice(1, name[0]))
            {
                _ = letter is > (byte)' ' and <= (byte)'~' and not ((byte)'.' or (byte)'\\')
                    ? text.Append((char)letter)
                    : text.Append(CultureInfo.InvariantCulture, $"\\{letter:D3}");
            }

            text.Append('.');
        }

        return text.Length == 0 ? "." : text.ToString(0, text.Length - 1);
    }

    public ushort UInt16At(int offset) => BinaryPrimitives.ReadUInt16BigEndian(_bytes[offset..]);

    public ReadOnlySpan<byte> DataOf(ResourceRecord record) => _bytes.Slice(record.Data, record.Length);

    /// <summary>Reads the record at the offset and moves past it. False if the message ends first.</summary>
    public bool TryReadRecord(ref int offset, out ResourceRecord record)
    {
        var end = offset;
        while (end < _bytes.Length && _bytes[end] is > 0 and < Pointer)
        {
            end += _bytes[end] + 1;
        }

        end += end < _bytes.Length && _bytes[end] >= Pointer ? 2 : 1;
        if (end + FixedBytes > _bytes.Length)
        {
            record = default;
            return false;
        }

        record = new(
            offset,
            (RecordType)UInt16At(end),
            UInt16At(end + 2),
            BinaryPrimitives.ReadUInt32BigEndian(_bytes[(end + 4)..]),
            end + FixedBytes,
            UInt16At(end + 8)
        );
        offset = record.Data + record.Length;
        return offset <= _bytes.Length;
    }

    /// <summary>Expands the name at the offset into <see cref="Question.MostNameBytes"/> bytes. Empty if it is broken.</summary>
    public Span<byte> ExpandName(int offset, Span<byte> into)
    {
        // A pointer must lead before all that the name has used so far, so no loop can form.
        var (length, earliest) = (0, offset);
        while (offset < _bytes.Length)
        {
            int label = _bytes[offset];
            if (label >= Pointer && offset + 1 < _bytes.Length && (UInt16At(offset) & 0x3FFF) is var target && target < earliest)
            {
                offset = earliest = target;
                continue;
            }

            if (label > NameSyntax.MaxLabel || offset + label >= _bytes.Length || length + label >= into.Length)
            {
                break;
            }

            _bytes.Slice(offset, label + 1).CopyTo(into[length..]);
            (length, offset) = (length + label + 1, offset + label + 1);
            if (label == 0)
            {
                return into[..length];
            }
        }

        return [];
    }
}
