using System.Diagnostics;
using System.Runtime.InteropServices;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>Lets concurrent callers of one name share one look-up, and hands its answer to the cache.</summary>
/// <remarks>
/// Any thread may call it. It takes the cache's lock, so that a look-up stores its answer and leaves the list in one step. No
/// look-up is started or stopped under that lock.
/// </remarks>
internal sealed class LookupCoalescer(
    Lookup lookup,
    ResolutionCache cache,
    ResolverContext resolver,
    Action<Resolution> onResolved
)
{
    // A caller who joined an older look-up would get less than a full timeout, or addresses that have aged.
    private static readonly TimeSpan JoinableFor = TimeSpan.FromSeconds(2);

    // The oldest first. Only a look-up that is still listed when it ends has its answer stored.
    private readonly Dictionary<Request, List<SharedLookup>> _running = [];

    /// <summary>What new look-ups are run by. It changes under the lock, together with a <see cref="Detach"/>.</summary>
    public Lookup Lookup { get; set; } = lookup;

    /// <summary>How many keys have a look-up under way. For tests.</summary>
    public int Count => _running.Count;

    /// <summary>Joins the look-up for a request, or starts one.</summary>
    /// <param name="request">What is asked.</param>
    /// <param name="seen">The entry that the caller found in the cache and will not use, if there was one.</param>
    /// <param name="mayCancel">Whether the caller may call <see cref="Cancel"/>.</param>
    /// <returns>Null if that entry has been replaced meanwhile, so that the caller should look at the cache again.</returns>
    public SharedLookup? JoinOrStart(Request request, CacheEntry? seen, bool mayCancel)
    {
        SharedLookup added;
        lock (cache.Lock)
        {
            var key = CacheKey.Of(request, Lookup);
            var now = resolver.Clock.Now;
            if (_running.GetValueOrDefault(key) is [.., { IsJoinable: true } newest] && now < newest.StartedAt + JoinableFor)
            {
                newest.CallerCount++;
                return newest;
            }

            if (cache.Find(key) != seen)
            {
                return null;
            }

            added = Add(key, request, mayCancel, now);
        }

        added.Start(null, resolver.Disposal);
        return added;
    }

    /// <summary>Starts a look-up that collects its steps. It joins no other, whose steps were not collected.</summary>
    public SharedLookup StartTraced(Request request, Trace trace, bool mayCancel)
    {
        SharedLookup added;
        lock (cache.Lock)
        {
            added = Add(CacheKey.Of(request, Lookup), request, mayCancel, resolver.Clock.Now);
        }

        added.Start(trace, resolver.Disposal);
        return added;
    }

    public bool IsRunning(Request key)
    {
        lock (cache.Lock)
        {
            return _running.ContainsKey(key);
        }
    }

    /// <summary>A caller has stopped waiting. The look-up stops with the last.</summary>
    public void Cancel(SharedLookup shared)
    {
        lock (cache.Lock)
        {
            shared.CallerCount--;
            if (shared.CallerCount > 0 || shared.Cancellation is null)
            {
                return;
            }

            Remove(shared, andOlder: false);
        }

        shared.Cancellation.Cancel();
    }

    /// <summary>Ends a look-up with its answer. Older ones for its key will not be stored over it.</summary>
    public Resolution Complete(SharedLookup shared, Answer answer)
    {
        var resolution = answer.ToResolution(shared.Request.Name, resolver.Clock.Provider);
        lock (cache.Lock)
        {
            var wasListed = Remove(shared, andOlder: true);
            if (wasListed)
            {
                cache.Store(shared.Key, resolution, answer.Cacheability);
            }
        }

        return resolution;
    }

    /// <summary>Ends a look-up that has thrown.</summary>
    public Resolution Fail(SharedLookup shared, string reason)
    {
        lock (cache.Lock)
        {
            Remove(shared, andOlder: false);
        }

        var failure = Answer.Unavailable("", reason, cacheability: new(Basis.Failure));
        return failure.ToResolution(shared.Request.Name, resolver.Clock.Provider);
    }

    /// <summary>The look-ups of a name, or of every name, go on for their callers, but are neither joined nor stored.</summary>
    public void Detach(string? name)
    {
        lock (cache.Lock)
        {
            foreach (var key in _running.Keys.Where(key => CacheKey.Covers(name, key)).ToArray())
            {
                _running.Remove(key);
            }
        }
    }

    public void QueueToPool(IThreadPoolWorkItem work) => resolver.Machine.Pool(work);

    public void RaiseResolved(Resolution resolution) => onResolved(resolution);

    private SharedLookup Add(Request key, Request request, bool mayCancel, TimeSpan now)
    {
        Debug.Assert(cache.Lock.IsHeldByCurrentThread);
        var shared = new SharedLookup(this, Lookup, key, request) { StartedAt = now, Cancellation = mayCancel ? new() : null };
        ref var list = ref CollectionsMarshal.GetValueRefOrAddDefault(_running, key, out _);
        list ??= new(capacity: 1);
        list.Add(shared);
        return shared;
    }

    /// <summary>Whether it was still listed.</summary>
    private bool Remove(SharedLookup shared, bool andOlder)
    {
        Debug.Assert(cache.Lock.IsHeldByCurrentThread);
        _running.Remove(shared.Key, out var list);
        var index = list?.IndexOf(shared) ?? -1;
        if (index >= 0)
        {
            var first = andOlder ? 0 : index;
            list!.RemoveRange(first, index - first + 1);
        }

        if (list is [_, ..])
        {
            _running.Add(shared.Key, list);
        }

        return index >= 0;
    }
}
