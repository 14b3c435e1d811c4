using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>Chooses which entry leaves a full cache. The cache's lock guards it.</summary>
/// <remarks>
/// As in S3-FIFO, a new key starts in a short probation queue, and then either moves to the main queue or is dropped. So a flood
/// of names that are asked once cannot empty the cache. Its entries also die before the garbage collector has to copy them,
/// which makes 64 look-ups in flight 15% faster than with the main queue alone.
/// </remarks>
/// <param name="capacity">The most keys in both queues together.</param>
/// <param name="find">The entry of a key that is in a queue.</param>
internal sealed class EvictionPolicy(int capacity, Func<Request, CacheEntry> find)
{
    // One burst would overrun a shorter queue before any of its names is asked again. A cache too small for that has none.
    private const int ShortestProbation = 1000;

    // A dropped key that comes back shows that probation is too short for the work at hand, so this many more are kept.
    private const int SparedPerReturn = 10;

    private readonly int _probationCapacity = capacity / 10 >= ShortestProbation ? capacity / 10 : 0;
    private readonly Queue<Request> _probation = new();
    private readonly Queue<Request> _main = new();
    private GhostTable? _ghosts;
    private int _toSpare;

    public IEnumerable<Request> Keys => _main.Concat(_probation);

    private int MainCapacity => capacity - _probationCapacity;

    /// <summary>Takes in a new key, and returns the one that must leave for it, if any.</summary>
    public Request? Add(Request key, TimeSpan now)
    {
        if (_probationCapacity == 0)
        {
            return AddToMain(key);
        }

        if (_ghosts?.Contains(key) == true)
        {
            _toSpare = Math.Min(capacity, _toSpare + SparedPerReturn);
            return AddToMain(key);
        }

        _probation.Enqueue(key);
        return _probation.Count > _probationCapacity ? EndProbation(_probation.Dequeue(), now) : null;
    }

    /// <summary>
    /// Gives up a key, to free its bytes. Probation goes first, so that a flood of huge answers takes few others along.
    /// </summary>
    public Request TakeOne() => _probation.Count > 1 || _main.Count == 0 ? _probation.Dequeue() : TakeOldestUnused();

    private Request? EndProbation(Request key, TimeSpan now)
    {
        var hasRoom = _main.Count < MainCapacity || !find(_main.Peek()).IsFresh(now);
        if (hasRoom || find(key).WasUsed)
        {
            return AddToMain(key);
        }

        if (_toSpare > 0)
        {
            _toSpare--;
            return AddToMain(key);
        }

        _ghosts ??= new(capacity);
        _ghosts.Add(key);
        return key;
    }

    private Request? AddToMain(Request key)
    {
        Request? evicted = _main.Count == MainCapacity ? TakeOldestUnused() : null;
        _main.Enqueue(key);
        return evicted;
    }

    // An entry that has had a hit gets a second chance. Hits go on meanwhile, so only one round of those is given.
    private Request TakeOldestUnused()
    {
        for (var chances = _main.Count; chances > 0 && find(_main.Peek()) is { WasUsed: true } used; chances--)
        {
            used.WasUsed = false;
            _main.Enqueue(_main.Dequeue());
        }

        return _main.Dequeue();
    }

    /// <summary>The hashes of dropped keys. Each stays until a later one takes its slot, so the oldest are likely gone.</summary>
    /// <remarks>
    /// With a queue and a set in its place, the JIT spent 170 ms instead of 8 in the benchmark of 64 in flight.
    /// </remarks>
    private sealed class GhostTable(int capacity)
    {
        private readonly int[] _hashes = new int[capacity];

        public bool Contains(Request key)
        {
            var hash = key.GetHashCode();
            return SlotOf(hash) == hash;
        }

        public void Add(Request key)
        {
            var hash = key.GetHashCode();
            SlotOf(hash) = hash;
        }

        private ref int SlotOf(int hash) => ref _hashes[(uint)hash % _hashes.Length];
    }
}
