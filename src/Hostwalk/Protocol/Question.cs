using System.Buffers.Binary;
using System.Text;

namespace Hostwalk.Protocol;

/// <summary>A question, with how to put it (RFC 1035, section 4.1).</summary>
/// <param name="Name">With or without its final dot.</param>
/// <param name="Type">The type of record wanted.</param>
/// <param name="EdnsSize">The reply size to offer through EDNS (RFC 6891); zero for no EDNS.</param>
/// <param name="WantsAdBit">Whether to ask the server to say if it validated the answer.</param>
internal readonly record struct Question(string Name, DnsRecordType Type, ushort EdnsSize = 0, bool WantsAdBit = false)
{
    public const int HeaderBytes = 12;
    public const int MostNameBytes = 255;
    public const int MostBytes = HeaderBytes + MostNameBytes + 4 + OptBytes;
    public const ushort Internet = 1;

    private const int OptBytes = 11;
    private const ushort RecursionDesired = 0x0100;
    private const ushort AuthenticData = 0x0020;

    /// <summary>Whether the look-up is for addresses of either family, for which glibc reads a reply in another way.</summary>
    public bool IsForEitherFamily { get; init; }

    /// <summary>Whether the records themselves are wanted, rather than addresses or the name of one.</summary>
    public bool IsForRecords { get; init; }

    /// <summary>Whether DNS can carry its name.</summary>
    public bool CanSend => EncodeName(stackalloc byte[MostNameBytes]) > 0;

    /// <summary>Writes the name as labels, and returns their length, or 0 if DNS cannot carry the name.</summary>
    public int EncodeName(Span<byte> into) =>
        IsForRecords && Name.Contains('\\') ? EncodeEscaped(Name, into) : EncodeName(Name, into);

    /// <summary>The same for a name without escapes.</summary>
    public static int EncodeName(string name, Span<byte> into)
    {
        var bare = name.AsSpan(0, name.Length - (name.EndsWith('.') ? 1 : 0));
        if (name == ".")
        {
            into[0] = 0;
            return 1;
        }

        if (!Encoding.UTF8.TryGetBytes(bare, into.Slice(1, NameSyntax.MaxName), out var length))
        {
            return 0;
        }

        // Each dot, and the byte before the text, becomes the length of the label after it.
        var end = length + 1;
        for (var start = 0; start < end;)
        {
            var label = into[(start + 1)..end].IndexOf((byte)'.') is >= 0 and var dot ? dot : end - start - 1;
            if (label is 0 or > NameSyntax.MaxLabel)
            {
                return 0;
            }

            into[start] = (byte)label;
            start += label + 1;
        }

        into[end] = 0;
        return end + 1;
    }

    /// <summary>Writes the query into at most <see cref="MostBytes"/> bytes, and returns its length.</summary>
    public int Write(ushort id, Span<byte> into)
    {
        into[..HeaderBytes].Clear();
        BinaryPrimitives.WriteUInt16BigEndian(into, id);
        BinaryPrimitives.WriteUInt16BigEndian(into[2..], (ushort)(RecursionDesired | (WantsAdBit ? AuthenticData : 0)));
        into[5] = 1;
        var end = HeaderBytes + EncodeName(into[HeaderBytes..]);
        BinaryPrimitives.WriteUInt16BigEndian(into[end..], (ushort)Type);
        BinaryPrimitives.WriteUInt16BigEndian(into[(end + 2)..], Internet);
        end += 4;
        if (EdnsSize == 0)
        {
            return end;
        }

        into[11] = 1;
        into.Slice(end, OptBytes).Clear();
        BinaryPrimitives.WriteUInt16BigEndian(into[(end + 1)..], (ushort)DnsRecordType.Opt);
        BinaryPrimitives.WriteUInt16BigEndian(into[(end + 3)..], EdnsSize);
        return end + OptBytes;
    }

    private static int EncodeEscaped(string name, Span<byte> into)
    {
        var end = 0;
        foreach (var text in NameSyntax.WithoutFinalDot(name).Split('.'))
        {
            var label = Encoding.UTF8.GetBytes(text);
            var length = EscapedName.Unescape(label);
            if (length is 0 or > NameSyntax.MaxLabel || end + length + 2 > MostNameBytes)
            {
                return 0;
            }

            into[end] = (byte)length;
            label.AsSpan(0, length).CopyTo(into[(end + 1)..]);
            end += length + 1;
        }

        into[end] = 0;
        return end + 1;
    }
}
