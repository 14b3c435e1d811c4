using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>
/// A resolver's watches: one for each request, from its first watcher until a moment after its last. It outlives
/// reloads. Any thread may call it; its lock guards the dictionary, and is taken before a watch's own.
/// </summary>
internal sealed class WatchList(CachedLookup cache, ResolverContext resolver)
{
    private const int ManyWatches = 32;

    // A caller who replaces its enumeration, as one does for each change token, finds the watch's answer and schedule intact.
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(5);

    private readonly Lock _lock = new();
    private readonly Dictionary<Request, Watch> _watches = [];

    public int Count => _watches.Count;

    public async IAsyncEnumerable<Resolution> FollowAsync(
        Request request,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        cancellation.ThrowIfCancellationRequested();
        var (watch, mailbox) = Join(CacheKey.Of(request, cache.Lookup));
        try
        {
            // While a reader was slow, the set may have changed and changed back.
            Resolution? told = null;
            await foreach (var next in mailbox.Reader.ReadAllAsync(cancellation).ConfigureAwait(false))
            {
                if (WatchState.IsNews(next, told))
                {
                    told = next;
                    yield return next.SpelledAs(request.Name);
                }
            }
        }
        finally
        {
            Leave(watch, mailbox);
        }
    }

    /// <summary>Whether every watch has published its answer, and set its timer. For tests.</summary>
    public bool AreAllWaiting()
    {
        lock (_lock)
        {
            return _watches.Values.All(watch => watch.AsksAt > resolver.Clock.Now);
        }
    }

    /// <summary>Wakes the watches of a name in all its spellings, or every watch.</summary>
    public void Wake(string? name)
    {
        lock (_lock)
        {
            foreach (var watch in _watches.Values.Where(watch => CacheKey.Covers(name, watch.Request)))
            {
                watch.Wake();
            }
        }
    }

    private (Watch, Channel<Resolution>) Join(Request key)
    {
        lock (_lock)
        {
            if (!_watches.TryGetValue(key, out var watch))
            {
                watch = new(key, cache, resolver, isOneOfMany: _watches.Count >= ManyWatches);
                _watches.Add(key, watch);
                watch.Start();
            }

            return (watch, watch.Join());
        }
    }

    private void Leave(Watch watch, Channel<Resolution> mailbox)
    {
        lock (_lock)
        {
            watch.Leave(mailbox);
            if (!watch.IsWatched)
            {
                watch.RemoveAfter(Linger, () => RemoveIfUnwatched(watch));
            }
        }
    }

    private void RemoveIfUnwatched(Watch watch)
    {
        lock (_lock)
        {
            if (watch.IsWatched || _watches.GetValueOrDefault(watch.Request) != watch)
            {
                return;
            }

            _watches.Remove(watch.Request);
        }

        watch.Dispose();
    }
}
