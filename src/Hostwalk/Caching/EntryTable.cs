using System.Runtime.CompilerServices;
using Hostwalk.Sources;

namespace Hostwalk.Caching;

/// <summary>
/// A bounded table of cache entries. The oldest makes room, unless it was used since its last turn. Finding needs no lock; the
/// owner locks around all else. The entries are their own links: ConcurrentDictionary would make a hit slower, and give the
/// collector one more object for each.
/// </summary>
internal sealed class EntryTable(int capacity)
{
    private const int FewestChains = 16;

    // A ring, once it is full.
    private readonly List<CacheEntry> _byAge = [];
    private int _oldest;

    private volatile Chain[] _chains = new Chain[FewestChains];

    public IReadOnlyList<CacheEntry> All => _byAge;

    /// <summary>Without the lock, it may miss an entry while the table grows. The flight that follows looks again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CacheEntry? Find(Request key) => Find(key, key.Name);

    /// <summary>The same for a request of this kind, but of another name.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CacheEntry? Find(Request kind, ReadOnlySpan<char> name)
    {
        var hash = kind.HashWith(name);
        var entry = FirstOf(_chains, hash);
        while (entry is not null && !(entry.Hash == hash && entry.Key.IsOfKind(kind) && name.SequenceEqual(entry.Key.Name)))
        {
            entry = entry.Next;
        }

        return entry;
    }

    /// <summary>Puts an entry in place of the one that is there for its key.</summary>
    public void Replace(CacheEntry old, CacheEntry entry)
    {
        entry.WasUsed = true;
        entry.Place = old.Place;
        entry.Next = old.Next;
        _byAge[old.Place] = entry;
        Volatile.Write(ref LinkTo(old), entry);
    }

    /// <summary>Takes an entry for a key that has none.</summary>
    public void Add(CacheEntry entry)
    {
        if (_byAge.Count == capacity)
        {
            entry.Place = MakeRoom();
            _byAge[entry.Place] = entry;
        }
        else
        {
            GrowIfCrowded();
            entry.Place = _byAge.Count;
            _byAge.Add(entry);
        }

        Prepend(_chains, entry);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref CacheEntry? FirstOf(Chain[] chains, int hash) => ref chains[hash & (chains.Length - 1)].First;

    private static void Prepend(Chain[] chains, CacheEntry entry)
    {
        ref var first = ref FirstOf(chains, entry.Hash);
        entry.Next = first;
        Volatile.Write(ref first, entry);
    }

    private ref CacheEntry? LinkTo(CacheEntry entry)
    {
        ref var link = ref FirstOf(_chains, entry.Hash);
        while (link != entry)
        {
            link = ref link!.Next;
        }

        return ref link;
    }

    private void GrowIfCrowded()
    {
        if (_byAge.Count < _chains.Length)
        {
            return;
        }

        var chains = new Chain[2 * _chains.Length];
        foreach (var entry in _byAge)
        {
            Prepend(chains, entry);
        }

        _chains = chains;
    }

    /// <summary>Takes an entry out, and returns its place. It keeps its link, for a reader who has just come to it.</summary>
    private int MakeRoom()
    {
        // Hits go on meanwhile, so only one round of second chances is given.
        for (var chances = capacity; chances > 0 && _byAge[_oldest].WasUsed; chances--)
        {
            _byAge[_oldest].WasUsed = false;
            _oldest = (_oldest + 1) % capacity;
        }

        var oldest = _byAge[_oldest];
        _oldest = (_oldest + 1) % capacity;
        Volatile.Write(ref LinkTo(oldest), oldest.Next);
        return oldest.Place;
    }

    // In an array of structs, taking a reference needs no check of the element's type.
    private struct Chain
    {
        public CacheEntry? First;
    }
}
