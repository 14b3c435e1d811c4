using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>
/// A table of cache entries, bounded in number and in bytes. Any thread may call <c>Find</c>; the owner locks around all else.
/// </summary>
internal sealed class EntryTable
{
    // Each kind of request has a dictionary keyed by the name alone, since the BCL hashes a string key faster than any other.
    private readonly ConcurrentDictionary<string, CacheEntry> _eitherFamily = NewTable();
    private readonly EvictionPolicy _eviction;
    private readonly long _mostBytes;

    // The keys that are not written as their bare name is, such as those with a final dot, by that bare name.
    private readonly Dictionary<string, HashSet<Request>> _otherSpellings = [];
    private ConcurrentDictionary<int, ConcurrentDictionary<string, CacheEntry>>? _otherKinds;
    private long _bytes;

    public EntryTable(int capacity)
    {
        _eviction = new(capacity, key => Find(key)!);
        _mostBytes = Math.Max(Limits.LeastCacheBytes, (long)capacity * Limits.CacheBytesPerEntry);
    }

    public IEnumerable<CacheEntry> All => _eviction.Keys.Select(key => Find(key)!);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CacheEntry? Find(Request key) => TableFor(key).TryGetValue(key.Name, out var entry) ? entry : null;

    /// <summary>The same for a request of this kind, but of another name.</summary>
    public CacheEntry? Find(Request kind, ReadOnlySpan<char> name) =>
        TableFor(kind).GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(name, out var entry) ? entry : null;

    /// <summary>The entries of a name, of every kind and in every spelling.</summary>
    public IEnumerable<CacheEntry> Named(string name)
    {
        var bare = CacheKey.Bare(name);
        ConcurrentDictionary<string, CacheEntry>[] tables = [_eitherFamily, .. _otherKinds?.Values ?? []];
        var spelled = _otherSpellings.GetValueOrDefault(bare) ?? [];
        return tables.Select(table => table.GetValueOrDefault(bare)).Concat(spelled.Select(Find)).OfType<CacheEntry>();
    }

    /// <summary>Adds an entry, or replaces the one for its key.</summary>
    public void Set(CacheEntry entry)
    {
        var replaced = Find(entry.Key);
        TableFor(entry.Key)[entry.Key.Name] = entry;
        _bytes += entry.Bytes - (replaced?.Bytes ?? 0);
        entry.WasUsed = replaced is not null;
        if (replaced is null)
        {
            Admit(entry);
        }

        while (_bytes > _mostBytes)
        {
            Remove(_eviction.TakeOne());
        }
    }

    // It has one writer at a time.
    private static ConcurrentDictionary<string, CacheEntry> NewTable() => new(concurrencyLevel: 1, capacity: 31);

    private void Admit(CacheEntry entry)
    {
        var bare = CacheKey.Bare(entry.Key.Name);
        if (bare != entry.Key.Name)
        {
            _otherSpellings.TryAdd(bare, []);
            _otherSpellings[bare].Add(entry.Key);
        }

        var evicted = _eviction.Add(entry.Key, entry.StoredAt);
        if (evicted is { } key)
        {
            Remove(key);
        }
    }

    private void Remove(Request key)
    {
        TableFor(key).TryRemove(key.Name, out var removed);
        _bytes -= removed!.Bytes;
        var bare = CacheKey.Bare(key.Name);
        var spellings = _otherSpellings.GetValueOrDefault(bare);
        spellings?.Remove(key);
        if (spellings is { Count: 0 })
        {
            _otherSpellings.Remove(bare);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ConcurrentDictionary<string, CacheEntry> TableFor(Request key) =>
        key is { Kind: RequestKind.Addresses, Family: AddressFamily.Unspecified } ? _eitherFamily : OtherTableFor(key);

    private ConcurrentDictionary<string, CacheEntry> OtherTableFor(Request key) =>
        LazyInitializer
            .EnsureInitialized(ref _otherKinds)
            .GetOrAdd(((int)key.Family << 16) | (int)key.Type, static _ => NewTable());
}
