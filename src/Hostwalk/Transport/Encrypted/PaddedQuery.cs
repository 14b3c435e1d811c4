using System.Buffers.Binary;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// Pads a query to a multiple of 128 bytes, so that its length does not give the name away (RFC 7830, RFC 8467).
/// </summary>
internal static class PaddedQuery
{
    private const int BlockBytes = 128;
    private const int OptionHeaderBytes = 4;
    private const ushort PaddingOption = 12;

    // Padding is an option of EDNS, so a profile without EDNS gets it too. Over a stream the size limits nothing.
    private const ushort UsualEdnsSize = 1232;

    /// <summary>The message, with the ID 0.</summary>
    public static byte[] Write(Question question)
    {
        Span<byte> bare = stackalloc byte[Question.MostBytes];
        var withEdns = question.EdnsSize == 0 ? question with { EdnsSize = UsualEdnsSize } : question;
        var length = withEdns.Write(0, bare);
        var blocks = (length + OptionHeaderBytes + BlockBytes - 1) / BlockBytes;
        var padded = new byte[blocks * BlockBytes];
        bare[..length].CopyTo(padded);

        // The OPT record comes last, and ends with the length of its options.
        BinaryPrimitives.WriteUInt16BigEndian(padded.AsSpan(length - sizeof(ushort)), (ushort)(padded.Length - length));
        BinaryPrimitives.WriteUInt16BigEndian(padded.AsSpan(length), PaddingOption);
        BinaryPrimitives.WriteUInt16BigEndian(
            padded.AsSpan(length + sizeof(ushort)),
            (ushort)(padded.Length - length - OptionHeaderBytes)
        );
        return padded;
    }
}
