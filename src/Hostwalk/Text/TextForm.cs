using System.Text;

namespace Hostwalk.Text;

/// <summary>How characters are laid out in bytes: UTF-8 or a code page, UTF-16, or UTF-32.</summary>
/// <param name="Width">The bytes in a code unit.</param>
/// <param name="IsBigEndian">Whether a unit's high byte comes first.</param>
internal readonly record struct TextForm(int Width, bool IsBigEndian = false)
{
    private const int ParallelSearch = 256;

    public static TextForm Narrow => new(1);

    public Encoding Encoding =>
        Width switch
        {
            2 when IsBigEndian => Encoding.BigEndianUnicode,
            2 => Encoding.Unicode,
            _ => new UTF32Encoding(IsBigEndian, false),
        };

    /// <summary>The form of the line that starts the bytes, and the length of its byte-order mark.</summary>
    public (TextForm Form, int Mark) Next(ReadOnlySpan<byte> bytes) =>
        bytes switch
        {
            [0xEF, 0xBB, 0xBF, ..] => (Narrow, 3),
            [0xFF, 0xFE, 0, 0, ..] => (new(4), 4),
            [0, 0, 0xFE, 0xFF, ..] => (new(4, true), 4),
            [0xFF, 0xFE, ..] => (new(2), 2),
            [0xFE, 0xFF, ..] => (new(2, true), 2),
            _ when Width > 1 => (ReturnsToNarrow(bytes) ? Narrow : this, 0),
            [not 0, 0, 0, 0, not 0, 0, ..] => (new(4), 0),
            [0, 0, 0, not 0, 0, ..] => (new(4, true), 0),
            [not 0, 0, not 0, ..] or [not 0, 0] => (new(2), 0),
            [0, not 0, 0, ..] or [0, not 0] => (new(2, true), 0),
            _ => (this, 0),
        };

    public uint UnitAt(ReadOnlySpan<byte> bytes, int index)
    {
        var unit = 0u;
        for (var i = 0; i < Width; i++)
        {
            unit = (unit << 8) | bytes[index + (IsBigEndian ? i : Width - 1 - i)];
        }

        return unit;
    }

    // A shell's >> appends 8-bit text to a UTF-16 file. Wide text has a zero byte in each line end at the least.
    private static bool ReturnsToNarrow(ReadOnlySpan<byte> bytes)
    {
        var ahead = bytes[..Math.Min(bytes.Length, ParallelSearch)];
        var zero = ahead.IndexOf((byte)0);
        var plain = zero < 0 ? ahead : ahead[..Math.Max(0, zero - 1)];
        var end = plain.IndexOfAny((byte)'\n', (byte)'\r');
        var line = end < 0 ? plain : plain[..end];
        var isAscii = !line.ContainsAnyExceptInRange((byte)'\t', (byte)'~');
        return zero < 0 ? end >= 0 || (isAscii && line.Length > 1) : end >= 4 && (isAscii || line[0] == '#');
    }
}
