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
    private readonly ConcurrentDictionary<string, CacheEntry> _reverse = new();
    private readonly Queue<Request> _byAge = new();

    public IEnumerable<Request> Requests => _byAge;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public CacheEntry? Find(Request request) => TableOf(request).TryGetValue(request.Name, out var entry) ? entry : null;

    public void Store(Request request, CacheEntry entry)
    {
        if (!TableOf(request).TryAdd(request.Name, entry))
        {
            entry.WasUsed = true;
            TableOf(request)[request.Name] = entry;
            return;
        }

        // Hits go on meanwhile, so only one round of second chances is given.
        for (
            var chances = _byAge.Count;
            chances > 0 && _byAge.Count == capacity && Find(_byAge.Peek()) is { WasUsed: true } used;
            chances--
        )
        {
            used.WasUsed = false;
            _byAge.Enqueue(_byAge.Dequeue());
        }

        _byAge.Enqueue(request);
        if (_byAge.Count > capacity && _byAge.TryDequeue(out var oldest))
        {
            TableOf(oldest).TryRemove(oldest.Name, out _);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ConcurrentDictionary<string, CacheEntry> TableOf(Request request) =>
        request.Family == AddressFamily.Unspecified ? _either
        : request.Family == AddressFamily.InterNetwork ? _ipv4
        : request.Family == AddressFamily.InterNetworkV6 ? _ipv6
        : _reverse;
}
