using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Hostwalk.Names;

/// <summary>
/// A hash for tables of names. Callers' names may be strangers', so it has a secret, as that of strings does. It takes eight
/// characters at a step, where that one would take longer than all the rest of a cache hit.
/// </summary>
internal static class NameHash
{
    private const int Half = sizeof(ulong) / sizeof(char);
    private const int Step = 2 * Half;

    private static readonly ulong Left = (ulong)Random.Shared.NextInt64();
    private static readonly ulong Right = (ulong)Random.Shared.NextInt64();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Of(ReadOnlySpan<char> name)
    {
        if (name.Length < Step)
        {
            return OfShort(name);
        }

        ref var first = ref MemoryMarshal.GetReference(name);
        var last = (nint)name.Length - Step;
        var hash = Right + (ulong)last;
        for (nint at = 0; at < last; at += Step)
        {
            hash = Absorb(hash, ref Unsafe.Add(ref first, at));
        }

        // The last step overlaps the one before it.
        return Spread(Absorb(hash, ref Unsafe.Add(ref first, last)));
    }

    private static int OfShort(ReadOnlySpan<char> name)
    {
        var hash = Right + (ulong)name.Length;
        foreach (var letter in name)
        {
            hash = Mix(Left ^ letter, hash);
        }

        return Spread(hash);
    }

    // Names that differ only at their end have been through one product, which is too few for the low bits.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Spread(ulong hash) => (int)((hash * 0x9E37_79B9_7F4A_7C15) >> 32);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Absorb(ulong hash, ref char letters) =>
        Mix(Left ^ WordAt(ref letters), hash ^ WordAt(ref Unsafe.Add(ref letters, Half)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong WordAt(ref char letters) => Unsafe.ReadUnaligned<ulong>(ref Unsafe.As<char, byte>(ref letters));

    // A product's low bits know nothing of its factors' high ones, so the high half is folded back in.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Mix(ulong left, ulong right)
    {
        var high = Math.BigMul(left, right, out var low);
        return high ^ low;
    }
}
