using System.Runtime.Intrinsics;

namespace Hostwalk.Configuration;

/// <summary>
/// Finds where a word may stand in a large text, after a blank and in any letter case. Setting one bit folds the case,
/// and folds a few other bytes together too, so the caller checks each place.
/// </summary>
internal static class WordScanner
{
    private const byte CaseBit = 0x20;
    private const int ChunkBytes = 1 << 15;

    private static readonly ByteSet WordEnds = new(" \t\r\v\f\n#\0"u8.ToArray());

    public static int[] Find(ReadOnlySpan<byte> text, ReadOnlySpan<byte> word)
    {
        var places = new List<int>();
        var folded = Fold(word, new byte[word.Length]);
        var buffer = new byte[Math.Min(text.Length, ChunkBytes + word.Length - 1)];
        for (var start = 0; start < text.Length; start += ChunkBytes)
        {
            var chunk = Fold(text.Slice(start, Math.Min(buffer.Length, text.Length - start)), buffer);
            for (var from = 0; chunk[from..].IndexOf(folded) is >= 0 and var hit; from += hit + 1)
            {
                var place = start + from + hit;
                var after = text[(place + word.Length)..].TrimStart((byte)'.');
                if (place > 0 && IsBlank(text[place - 1]) && (after.IsEmpty || WordEnds.Contains(after[0])))
                {
                    places.Add(place);
                }
            }
        }

        return [.. places];
    }

    /// <summary>The hash and the place of each word that follows a blank, outside <c>#</c> comments.</summary>
    public static IEnumerable<(uint Hash, int Place)> Words(ReadOnlyMemory<byte> text)
    {
        for (var place = 0; place < text.Length;)
        {
            var rest = text.Span[place..];
            var length = rest[0] == '#' ? rest.IndexOf((byte)'\n') : WordEnds.IndexOfMember(rest);
            length = length < 0 ? rest.Length : length;
            if (length > 0 && rest[0] != '#' && place > 0 && IsBlank(text.Span[place - 1]))
            {
                yield return (Hash(rest[..length]), place);
            }

            place += Math.Max(length, 1);
        }
    }

    /// <summary>FNV-1a, blind to case and to final dots.</summary>
    public static uint Hash(ReadOnlySpan<byte> word)
    {
        var hash = 2166136261;
        foreach (var letter in word.TrimEnd((byte)'.'))
        {
            hash = (hash ^ (uint)(letter | CaseBit)) * 16777619;
        }

        return hash;
    }

    public static bool StartsWithFolded(ReadOnlySpan<byte> text, ReadOnlySpan<byte> word)
    {
        var same = 0;
        while (same < word.Length && same < text.Length && (text[same] | CaseBit) == (word[same] | CaseBit))
        {
            same++;
        }

        return same == word.Length;
    }

    private static bool IsBlank(byte value) => value is (byte)' ' or (>= 9 and <= 13 and not (byte)'\n');

    private static ReadOnlySpan<byte> Fold(ReadOnlySpan<byte> from, Span<byte> to)
    {
        var i = from.Length < ByteSet.LongText ? 0 : FoldVectors(from, to);
        for (; i < from.Length; i++)
        {
            to[i] = (byte)(from[i] | CaseBit);
        }

        return to[..from.Length];
    }

    /// <summary>
    /// Folds whole vectors, and says how many bytes that was. Ascii.ToLower makes a huge file 1.2 times as slow.
    /// </summary>
    private static int FoldVectors(ReadOnlySpan<byte> from, Span<byte> to)
    {
        var i = 0;
        for (; i <= from.Length - Vector128<byte>.Count; i += Vector128<byte>.Count)
        {
            (Vector128.Create(from[i..]) | Vector128.Create(CaseBit)).CopyTo(to[i..]);
        }

        return i;
    }
}
