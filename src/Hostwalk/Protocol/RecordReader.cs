using System.Buffers.Binary;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>Turns a resource record into its public class. Data that does not fit its type stays raw.</summary>
internal static class RecordReader
{
    private const int SoaNumbers = 5;

    public static DnsRecord Read(Message message, in ResourceRecord record, string owner)
    {
        var (before, count) =
            record.Type == DnsRecordType.Naptr ? NameInNaptr(message.DataOf(record)) : NamesIn(record.Type);
        if (Expand(message, record, before, count) is not var (names, rest))
        {
            return new(new(owner, record.Type, record.TimeToLive, message.DataOf(record).ToArray()));
        }

        byte[] bytes = [.. message.DataOf(record)[..before], .. names.SelectMany(name => name), .. rest];
        var head = new RecordHead(owner, record.Type, record.TimeToLive, bytes);
        return Typed(head, names, rest) ?? new(head);
    }

    /// <summary>The strings that each follow their length; null if the last is cut.</summary>
    public static List<ReadOnlyMemory<byte>>? Strings(ReadOnlyMemory<byte> data)
    {
        var strings = new List<ReadOnlyMemory<byte>>();
        while (data.Span is [var length, ..])
        {
            if (length >= data.Length)
            {
                return null;
            }

            strings.Add(data.Slice(1, length));
            data = data[(length + 1)..];
        }

        return strings;
    }

    // The bytes before the names in a type's data, and how many names follow. The numbers are obsolete types of RFC 1035 and
    // their like, whose names may be compressed too (RFC 3597, section 4).
    private static (int Before, int Count) NamesIn(DnsRecordType type) =>
        type switch
        {
            DnsRecordType.Ns or DnsRecordType.Cname or DnsRecordType.Ptr or DnsRecordType.Dname => (0, 1),
            DnsRecordType.Soa or DnsRecordType.Rp => (0, 2),
            DnsRecordType.Mx or DnsRecordType.Afsdb or DnsRecordType.Kx or DnsRecordType.Svcb or DnsRecordType.Https => (2, 1),
            DnsRecordType.Srv => (6, 1),
            _ => (ushort)type switch
            {
                3 or 4 or 7 or 8 or 9 or 30 => (0, 1),
                14 => (0, 2),
                21 => (2, 1),
                24 => (18, 1),
                26 => (2, 2),
                _ => (0, 0),
            },
        };

    // Two numbers and three strings stand before the replacement (RFC 3403, section 4.1).
    private static (int Before, int Count) NameInNaptr(ReadOnlySpan<byte> data)
    {
        var before = 4;
        for (var i = 0; i < 3 && before < data.Length; i++)
        {
            before += 1 + data[before];
        }

        return before < data.Length ? (before, 1) : (0, 0);
    }

    /// <summary>The names in the data, and what follows them; null if one is broken.</summary>
    private static (byte[][] Names, byte[] Remainder)? Expand(Message message, in ResourceRecord record, int before, int count)
    {
        Span<byte> space = stackalloc byte[Question.MostNameBytes];
        var names = new byte[count][];
        var offset = record.Data + before;
        for (var i = 0; i < count; i++)
        {
            names[i] = message.ExpandName(offset, space).ToArray();
            offset = message.EndOfName(offset);
            if (names[i] is [] || offset > record.End)
            {
                return null;
            }
        }

        return (names, message.DataOf(record)[(offset - record.Data)..].ToArray());
    }

    private static DnsRecord? Typed(RecordHead head, byte[][] names, byte[] rest) =>
        (head.Type, rest.Length) switch
        {
            (DnsRecordType.A, 4) or (DnsRecordType.Aaaa, 16) => Address(head),
            (DnsRecordType.Ns or DnsRecordType.Cname or DnsRecordType.Ptr or DnsRecordType.Dname, 0) => Name(head, names[0]),
            (DnsRecordType.Mx, 0) => Mx(head, names[0]),
            (DnsRecordType.Srv, 0) => Srv(head, names[0]),
            (DnsRecordType.Soa, SoaNumbers * sizeof(uint)) => Soa(head, names, rest),
            (DnsRecordType.Txt or DnsRecordType.Spf, > 0) => Txt(head),
            (DnsRecordType.Caa, > 2) => Caa(head),
            (DnsRecordType.Svcb or DnsRecordType.Https, _) => BindingReader.Read(head, names[0], rest),
            _ => null,
        };

    private static ushort Word(RecordHead head, int index) => BinaryPrimitives.ReadUInt16BigEndian(head.Bytes.AsSpan(2 * index));

    private static DnsAddressRecord Address(RecordHead head)
    {
        var address = new IPAddress(head.Bytes);
        return new(head, $"{address}") { Address = address };
    }

    private static DnsNameRecord Name(RecordHead head, byte[] target) =>
        new(head, ZoneText.Name(target)) { Target = WireName.ToAbsolute(target) };

    private static DnsMxRecord Mx(RecordHead head, byte[] exchange) =>
        new(head, $"{Word(head, 0)} {ZoneText.Name(exchange)}")
        {
            Preference = Word(head, 0),
            Exchange = WireName.ToAbsolute(exchange),
        };

    private static DnsSrvRecord Srv(RecordHead head, byte[] target) =>
        new(head, $"{Word(head, 0)} {Word(head, 1)} {Word(head, 2)} {ZoneText.Name(target)}")
        {
            Priority = Word(head, 0),
            Weight = Word(head, 1),
            Port = Word(head, 2),
            Target = WireName.ToAbsolute(target),
        };

    private static DnsSoaRecord Soa(RecordHead head, byte[][] names, byte[] rest)
    {
        var numbers = rest.Chunk(sizeof(uint)).Select(bytes => BinaryPrimitives.ReadUInt32BigEndian(bytes)).ToArray();
        return new(head, $"{ZoneText.Name(names[0])} {ZoneText.Name(names[1])} {string.Join(' ', numbers)}")
        {
            PrimaryServer = WireName.ToAbsolute(names[0]),
            Mailbox = WireName.ToText(names[1]),
            Serial = numbers[0],
            Refresh = TimeSpan.FromSeconds(numbers[1]),
            Retry = TimeSpan.FromSeconds(numbers[2]),
            Expire = TimeSpan.FromSeconds(numbers[3]),
            Minimum = TimeSpan.FromSeconds(numbers[4]),
        };
    }

    private static DnsTxtRecord? Txt(RecordHead head) =>
        Strings(head.Bytes) is { } strings
            ? new(head, string.Join(' ', strings.Select(text => ZoneText.Quoted(text.Span)))) { Strings = strings }
            : null;

    private static DnsCaaRecord? Caa(RecordHead head)
    {
        var bytes = head.Bytes;
        var end = 2 + bytes[1];
        var tag = end <= bytes.Length ? Encoding.Latin1.GetString(bytes.AsSpan(2..end)) : "";
        if (tag == "" || !tag.All(char.IsAsciiLetterOrDigit))
        {
            return null;
        }

        var value = bytes.AsSpan(end);
        return new(head, $"{bytes[0]} {tag} {ZoneText.Quoted(value)}")
        {
            Flags = bytes[0],
            Tag = tag,
            Value = Encoding.UTF8.GetString(value),
        };
    }
}
