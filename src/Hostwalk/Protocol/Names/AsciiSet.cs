namespace Hostwalk.Protocol;

/// <summary>Some ASCII characters. <c>SearchValues</c> needs the JIT, and would add 4 ms to a first look-up of 53.</summary>
internal sealed class AsciiSet
{
    private readonly bool[] _has = new bool[128];

    public AsciiSet(string members)
    {
        foreach (var member in members)
        {
            _has[member] = true;
        }
    }

    public bool Contains(char letter) => letter < _has.Length && _has[letter];

    public bool ContainsAll(ReadOnlySpan<char> text)
    {
        foreach (var letter in text)
        {
            if (!Contains(letter))
            {
                return false;
            }
        }

        return true;
    }
}
