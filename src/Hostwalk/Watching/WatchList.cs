using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Hostwalk.Caching;
using Hostwalk.Sources;

namespace Hostwalk.Watching;

/// <summary>A resolver's watches: one for each request, from its first watcher to its last. It outlives reloads.</summary>
internal sealed class WatchList(Func<CachedLookup> cache, ResolverContext resolver)
{
    private const int Crowd = 32;

    private readonly Lock _lock = new();
    private readonly Dictionary<Request, Watch> _watches = [];

    public int Count => _watches.Count;

    public async IAsyncEnumerable<Resolution> FollowAsync(
        Request request,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        cancellation.ThrowIfCancellationRequested();
        var (watch, mailbox) = Join(CacheKey.Of(request, cache().Lookup));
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
                watch = new(key, cache, resolver, isInCrowd: _watches.Count >= Crowd);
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
            if (watch.IsWatched)
            {
                return;
            }

            _watches.Remove(watch.Request);
        }

        watch.Dispose();
    }
}
