using System.Buffers.Binary;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>Reads SVCB and HTTPS records (RFC 9460, sections 2 and 7).</summary>
internal static class BindingReader
{
    private const ushort Mandatory = 0;
    private const ushort Alpn = 1;
    private const ushort NoDefaultAlpn = 2;
    private const ushort Port = 3;
    private const ushort IPv4Hint = 4;
    private const ushort Ech = 5;
    private const ushort IPv6Hint = 6;

    private static readonly string[] Keys = ["mandatory", "alpn", "no-default-alpn", "port", "ipv4hint", "ech", "ipv6hint"];

    /// <summary>Null if it is malformed.</summary>
    public static DnsSvcbRecord? Read(RecordHead head, byte[] target, byte[] rest)
    {
        // The parameters of an alias are ignored (section 2.4.2).
        var priority = Number(head.Bytes);
        if (Split(priority == 0 ? default : rest) is not { } parameters || !AreConsistent(parameters))
        {
            return null;
        }

        string[] words = [$"{priority}", ZoneText.Name(target), .. parameters.Select(each => ToText(each.Key, each.Value))];
        return new(head, string.Join(' ', words))
        {
            Priority = priority,
            Target = WireName.ToAbsolute(target),
            Parameters = parameters.AsReadOnly(),
            Protocols = Protocols(parameters.GetValueOrDefault(Alpn)),
            Port = parameters.TryGetValue(Port, out var port) ? Number(port.Span) : null,
            AddressHints =
            [
                .. Hints(parameters.GetValueOrDefault(IPv4Hint), 4),
                .. Hints(parameters.GetValueOrDefault(IPv6Hint), 16),
            ],
        };
    }

    /// <summary>Null if one is cut, or the keys do not rise.</summary>
    private static SortedList<ushort, ReadOnlyMemory<byte>>? Split(ReadOnlyMemory<byte> data)
    {
        var parameters = new SortedList<ushort, ReadOnlyMemory<byte>>();
        while (!data.IsEmpty)
        {
            var end = data.Length < 4 ? int.MaxValue : 4 + Number(data.Span[2..]);
            if (end > data.Length || (parameters.Count > 0 && Number(data.Span) <= parameters.Keys[^1]))
            {
                return null;
            }

            parameters.Add(Number(data.Span), data[4..end]);
            data = data[end..];
        }

        return parameters;
    }

    // Sections 7.1.1 and 8: what one parameter calls for must be there.
    private static bool AreConsistent(SortedList<ushort, ReadOnlyMemory<byte>> parameters)
    {
        if (!parameters.All(each => IsWellFormed(each.Key, each.Value)))
        {
            return false;
        }

        var mandatory = parameters.GetValueOrDefault(Mandatory).ToArray().Chunk(2).Select(key => Number(key)).ToArray();
        return mandatory.SequenceEqual(parameters.Keys.Where(key => key != Mandatory && mandatory.Contains(key)))
            && (parameters.ContainsKey(Alpn) || !parameters.ContainsKey(NoDefaultAlpn));
    }

    private static bool IsWellFormed(ushort key, ReadOnlyMemory<byte> value) =>
        key switch
        {
            Mandatory => !value.IsEmpty && value.Length % 2 == 0,
            Alpn => RecordReader.Strings(value) is [_, ..] protocols && !protocols.Exists(protocol => protocol.IsEmpty),
            NoDefaultAlpn => value.IsEmpty,
            Port => value.Length == 2,
            IPv4Hint => !value.IsEmpty && value.Length % 4 == 0,
            IPv6Hint => !value.IsEmpty && value.Length % 16 == 0,
            _ => true,
        };

    private static string ToText(ushort key, ReadOnlyMemory<byte> value)
    {
        var text = key switch
        {
            Mandatory => string.Join(',', value.ToArray().Chunk(2).Select(each => NameOf(Number(each)))),
            Alpn => ZoneText.Quoted(Encoding.Latin1.GetBytes(string.Join(',', Protocols(value).Select(AsListItem)))),
            Port => $"{Number(value.Span)}",
            IPv4Hint => string.Join(',', Hints(value, 4)),
            Ech => Convert.ToBase64String(value.Span),
            IPv6Hint => string.Join(',', Hints(value, 16)),
            _ => ZoneText.Quoted(value.Span),
        };
        return value.IsEmpty ? NameOf(key) : $"{NameOf(key)}={text}";
    }

    private static string NameOf(ushort key) => key < Keys.Length ? Keys[key] : $"key{key}";

    private static string AsListItem(string item) => item.Replace(@"\", @"\\").Replace(",", @"\,");

    private static ushort Number(ReadOnlySpan<byte> bytes) => BinaryPrimitives.ReadUInt16BigEndian(bytes);

    private static string[] Protocols(ReadOnlyMemory<byte> value) =>
        [.. RecordReader.Strings(value)!.Select(protocol => Encoding.Latin1.GetString(protocol.Span))];

    private static IEnumerable<IPAddress> Hints(ReadOnlyMemory<byte> value, int size) =>
        value.ToArray().Chunk(size).Select(bytes => new IPAddress(bytes));
}
