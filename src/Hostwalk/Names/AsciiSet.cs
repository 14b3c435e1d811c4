namespace Hostwalk.Names;

/// <summary>
/// Some ASCII characters. For short texts it is as quick as <c>SearchValues</c>, whose code a first look-up would wait for the
/// JIT to compile.
/// </summary>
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

    public bool ContainsAll(ReadOnlySpan<char> text) => IndexOfStranger(text) < 0;

    public int IndexOfStranger(ReadOnlySpan<char> text)
    {
        for (var i = 0; i < text.Length; i++)
        {
            if (!Contains(text[i]))
            {
                return i;
            }
        }

        return -1;
    }
}
