using System.Buffers.Binary;
using System.Numerics;

namespace Hostwalk.Protocol;

/// <summary>
/// An address as 128 bits. <see cref="UInt128"/> and <see cref="IPAddress.Parse(string)"/> need the JIT, and would add 4 ms to a
/// first look-up of 45.
/// </summary>
internal readonly record struct AddressBits(ulong High, ulong Low)
{
    private const int Groups = 8;

    /// <summary>IPv4 is mapped into ::ffff:0:0/96.</summary>
    public static AddressBits Of(IPAddress address)
    {
        Span<byte> bytes = stackalloc byte[16];
        address.TryWriteBytes(bytes, out var length);
        return length == 16 ? Of(bytes) : new(0, 0xFFFF_0000_0000UL | BinaryPrimitives.ReadUInt32BigEndian(bytes));
    }

    /// <summary>
    /// Reads a constant in hexadecimal groups, such as <c>fc00::</c>, without the cost of starting .NET's parser.
    /// </summary>
    public static AddressBits Parse(string text)
    {
        Span<byte> bytes = stackalloc byte[16];
        var groups = text.Split(':');
        var isPastGap = false;
        for (var i = 0; i < groups.Length; i++)
        {
            isPastGap |= groups[i] == "";
            var place = isPastGap ? Groups - groups.Length + i : i;
            var value = Convert.ToInt32("0" + groups[i], fromBase: 16);
            BinaryPrimitives.WriteUInt16BigEndian(bytes[(2 * place)..], (ushort)value);
        }

        return Of(bytes);
    }

    /// <summary>How many leading bits the two have in common.</summary>
    public int SharedWith(AddressBits other) =>
        High == other.High
            ? 64 + BitOperations.LeadingZeroCount(Low ^ other.Low)
            : BitOperations.LeadingZeroCount(High ^ other.High);

    public bool Equals(AddressBits other) => High == other.High && Low == other.Low;

    public override int GetHashCode() => (int)((((High * 0x9E37_79B9_7F4A_7C15) ^ Low) * 0x9E37_79B9_7F4A_7C15) >> 32);

    private static AddressBits Of(ReadOnlySpan<byte> bytes) =>
        new(BinaryPrimitives.ReadUInt64BigEndian(bytes), BinaryPrimitives.ReadUInt64BigEndian(bytes[8..]));
}
