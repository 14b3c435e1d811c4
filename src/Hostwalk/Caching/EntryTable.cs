using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Hostwalk.Names;

namespace Hostwalk.Caching;

/// <summary>A bounded table of cache entries. Any thread may call <c>Find</c>; the owner locks around all else.</summary>
internal sealed class EntryTable
{
    // Each kind of request has a dictionary keyed by the name alone, since the BCL hashes a string key faster than any other.
    private readonly ConcurrentDictionary<string, CacheEntry> _eitherFamily = NewTable();
    private readonly EvictionPolicy _eviction;
    private ConcurrentDictionary<int, ConcurrentDictionary<string, CacheEntry>>? _otherKinds;

    public EntryTable(int capacity) => _eviction = new(capacity, key => Find(key)!);

    public IEnumerable<CacheEntry> All => _eviction.Keys.Select(key => Find(key)!);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CacheEntry? Find(Request key) => TableFor(key).TryGetValue(key.Name, out var entry) ? entry : null;

    /// <summary>The same for a request of this kind, but of another name.</summary>
    public CacheEntry? Find(Request kind, ReadOnlySpan<char> name) =>
        TableFor(kind).GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(name, out var entry) ? entry : null;

    /// <summary>Adds an entry, or replaces the one for its key.</summary>
    public void Set(CacheEntry entry)
    {
        var table = TableFor(entry.Key);
        var isNew = table.TryAdd(entry.Key.Name, entry);
        if (!isNew)
        {
            entry.WasUsed = true;
            table[entry.Key.Name] = entry;
            return;
        }

        var evicted = _eviction.Add(entry.Key, entry.StoredAt);
        if (evicted is { } key)
        {
            TableFor(key).TryRemove(key.Name, out _);
        }
    }

    // It has one writer at a time.
    private static ConcurrentDictionary<string, CacheEntry> NewTable() => new(concurrencyLevel: 1, capacity: 31);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ConcurrentDictionary<string, CacheEntry> TableFor(Request key) =>
        key is { Kind: RequestKind.Addresses, Family: AddressFamily.Unspecified } ? _eitherFamily : OtherTableFor(key);

    private ConcurrentDictionary<string, CacheEntry> OtherTableFor(Request key) =>
        LazyInitializer
            .EnsureInitialized(ref _otherKinds)
            .GetOrAdd(((int)key.Family << 16) | (int)key.Type, static _ => NewTable());
}
