using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Hostwalk.Sources;

namespace Hostwalk.Caching;

/// <summary>
/// A bounded table of cache entries. The oldest makes room, unless it was used since its last turn. Finding needs no lock; the
/// owner locks around all else. It is keyed by bare strings, which .NET hashes several times faster than any composite key.
/// </summary>
internal sealed class EntryTable(int capacity)
{
    private readonly ConcurrentDictionary<string, CacheEntry> _either = new();
    private readonly ConcurrentDictionary<string, CacheEntry> _ipv4 = new();
    private readonly ConcurrentDictionary<string, CacheEntry> _ipv6 = new();
    private readonly Queue<Request> _byAge = new();
    private ConcurrentDictionary<int, ConcurrentDictionary<string, CacheEntry>>? _others;

    public IEnumerable<Request> Keys => _byAge;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CacheEntry? Find(Request key) => TableOf(key).TryGetValue(key.Name, out var entry) ? entry : null;

    /// <summary>The entry for a request of this kind, but of another name.</summary>
    public CacheEntry? Find(Request kind, ReadOnlySpan<char> name) =>
        TableOf(kind).GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(name, out var entry) ? entry : null;

    public void Store(Request key, CacheEntry entry)
    {
        var table = TableOf(key);
        var isNew = table.TryAdd(key.Name, entry);
        if (!isNew)
        {
            entry.WasUsed = true;
            table[key.Name] = entry;
            return;
        }

        if (_byAge.Count == capacity)
        {
            MakeRoom();
        }

        _byAge.Enqueue(key);
    }

    private void MakeRoom()
    {
        // Hits go on meanwhile, so only one round of second chances is given.
        for (var chances = capacity; chances > 0 && Find(_byAge.Peek()) is { WasUsed: true } used; chances--)
        {
            used.WasUsed = false;
            _byAge.Enqueue(_byAge.Dequeue());
        }

        var oldest = _byAge.Dequeue();
        TableOf(oldest).TryRemove(oldest.Name, out _);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ConcurrentDictionary<string, CacheEntry> TableOf(Request key)
    {
        if (key.Kind != RequestKind.Addresses)
        {
            return OtherTable(key.Type);
        }

        if (key.Family == AddressFamily.Unspecified)
        {
            return _either;
        }

        return key.Family == AddressFamily.InterNetwork ? _ipv4 : _ipv6;
    }

    // One for each type of record. Reverse look-ups have the type zero.
    private ConcurrentDictionary<string, CacheEntry> OtherTable(DnsRecordType type) =>
        LazyInitializer.EnsureInitialized(ref _others).GetOrAdd((int)type, _ => new());
}
