using System.Buffers;

namespace Hostwalk.Configuration;

/// <summary>
/// Some bytes to search for. Only a long text gets <c>SearchValues</c>, which needs the JIT, and would add 3 to 7 ms to a first
/// look-up of about 50.
/// </summary>
internal sealed class ByteSet
{
    public const int LongText = 4096;

    private readonly byte[] _members;
    private readonly bool[] _has = new bool[256];

    public ByteSet(byte[] members)
    {
        _members = members;
        foreach (var member in members)
        {
            _has[member] = true;
        }
    }

    private SearchValues<byte> Vectorized => field ??= SearchValues.Create(_members);

    public bool Contains(byte value) => _has[value];

    public int IndexOfMember(ReadOnlySpan<byte> text) =>
        text.Length < LongText ? IndexOf(true, text) : text.IndexOfAny(Vectorized);

    public int IndexOfNonMember(ReadOnlySpan<byte> text) =>
        text.Length < LongText ? IndexOf(false, text) : text.IndexOfAnyExcept(Vectorized);

    private int IndexOf(bool isMember, ReadOnlySpan<byte> text)
    {
        for (var i = 0; i < text.Length; i++)
        {
            if (_has[text[i]] == isMember)
            {
                return i;
            }
        }

        return -1;
    }
}
