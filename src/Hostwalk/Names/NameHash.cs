using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Hostwalk.Names;

/// <summary>
/// A hash for tables of names. Callers' names may be strangers', so it has a secret, as that of strings does. It takes four
/// characters at a step, where that one would take longer than all the rest of a cache hit.
/// </summary>
internal static class NameHash
{
    private const int Step = sizeof(ulong) / sizeof(char);

    private static readonly ulong Inner = (ulong)Random.Shared.NextInt64() | 1;
    private static readonly ulong Outer = (ulong)Random.Shared.NextInt64() | 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Of(ReadOnlySpan<char> name)
    {
        var hash = (ulong)name.Length * Outer;
        foreach (var word in MemoryMarshal.Cast<char, ulong>(name))
        {
            hash = Absorb(hash, word);
        }

        // The last step overlaps the one before it.
        var last = name.Length >= Step ? MemoryMarshal.Cast<char, ulong>(name[^Step..])[0] : Packed(name);
        return (int)(Absorb(hash, last) >> 32);
    }

    // A product's low bits know nothing of its factors' high ones, so the high half is folded back in.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Absorb(ulong hash, ulong word)
    {
        var product = word * Inner;
        return (hash ^ product ^ (product >> 32)) * Outer;
    }

    private static ulong Packed(ReadOnlySpan<char> few)
    {
        var word = 0ul;
        foreach (var letter in few)
        {
            word = (word << 16) | letter;
        }

        return word;
    }
}
