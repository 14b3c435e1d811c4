using System.Diagnostics;
using System.Threading.Channels;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>The look-ups for one watched request, and those who hear of them. Between two it is a timer, and no thread.</summary>
/// <remarks>Any thread may call it. Its lock guards the watchers and the published state; the look-ups run on the pool.</remarks>
/// <param name="request">What is asked.</param>
/// <param name="cache">The resolver's cache and sources.</param>
/// <param name="resolver">Its clock, options and disposal.</param>
/// <param name="isOneOfMany">Whether so many were started that they must not all ask again at one moment.</param>
internal sealed class Watch(Request request, CachedLookup cache, ResolverContext resolver, bool isOneOfMany) : IDisposable
{
    private readonly Lock _lock = new();
    private readonly List<Channel<Resolution>> _watchers = [];
    private readonly CancellationTokenSource _stop = CancellationTokenSource.CreateLinkedTokenSource(resolver.Disposal);
    private TaskCompletionSource? _wake;
    private WatchState _state;
    private ITimer? _removal;
    private bool _hasEnded;

    public Request Request => request;

    public bool IsWatched => _watchers.Count > 0;

    /// <summary>When it next asks, unless it is woken. That is past while it asks. For tests.</summary>
    public TimeSpan AsksAt { get; private set; }

    /// <summary>A mailbox that holds the latest value.</summary>
    public Channel<Resolution> Join()
    {
        var watcher = Channel.CreateBounded<Resolution>(
            new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropOldest }
        );
        lock (_lock)
        {
            _watchers.Add(watcher);
            Notify(watcher);
        }

        return watcher;
    }

    public void Leave(Channel<Resolution> watcher)
    {
        lock (_lock)
        {
            _watchers.Remove(watcher);
        }
    }

    // It outlives its first watcher, and must not keep that one's async-local state.
    public void Start() => resolver.Machine.Pool(new GuardedWorkItem<Watch>(static watch => _ = watch.RunAsync(), this));

    /// <summary>Calls back after a delay, which each call starts anew. The list's lock guards this.</summary>
    public void RemoveAfter(TimeSpan delay, Action remove)
    {
        _removal ??= resolver.Clock.CreateTimer(remove);
        _removal.Change(delay, Timeout.InfiniteTimeSpan);
    }

    /// <summary>Has it ask again as soon as the floor allows.</summary>
    public void Wake() => Volatile.Read(ref _wake)?.TrySetResult();

    public void Dispose()
    {
        _removal?.Dispose();
        _stop.Cancel();
        _stop.Dispose();
    }

    private async Task RunAsync()
    {
        Exception? fault = null;
        try
        {
            var stop = _stop.Token;
            while (true)
            {
                await AskAndWaitAsync(stop).ConfigureAwait(false);
            }
        }
        catch (Exception exception) when (exception is OperationCanceledException or ObjectDisposedException)
        {
            // The last watcher has left, or the resolver is disposed.
        }
        catch (Exception exception)
        {
            ExceptionGuard.Report(exception);
            fault = exception;
        }

        lock (_lock)
        {
            _hasEnded = true;
            _watchers.ForEach(watcher => watcher.Writer.TryComplete(fault));
        }
    }

    private async Task AskAndWaitAsync(CancellationToken stop)
    {
        stop.ThrowIfCancellationRequested();
        var wake = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Volatile.Write(ref _wake, wake);
        var isFirst = _state.Published is null;
        ValueTask<Resolution> AskAsync() => isFirst ? cache.ResolveAsync(request, stop) : new(cache.RefreshAsync(request, stop));

        var asking = Telemetry.IsEnabled ? Telemetry.MeasureAsync(request, resolver.Clock, AskAsync) : AskAsync().AsTask();
        var found = await asking.ConfigureAwait(false);
        stop.ThrowIfCancellationRequested();

        var next = _state.After(found);
        var share = isFirst && isOneOfMany ? Random.Shared.NextDouble() : 1;

        // The cache keeps a fallback server's answer only briefly. Many watches at that pace would swamp the one server that is
        // left.
        var kept = found is { Data.IsFromFallbackServer: true, HasAnswer: true } ? null : cache.LifeLeft(request);
        var wait = next.Wait(share * (kept ?? LifeOf(found)), Random.Shared.NextDouble());
        var floor = Task.Delay(WatchState.Floor, resolver.Clock.Provider, stop);
        var due = wake.Task.WaitAsync(wait, resolver.Clock.Provider, stop);
        Publish(next);
        AsksAt = resolver.Clock.Now + wait;
        await due.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await floor.ConfigureAwait(false);
    }

    // For an answer that the cache does not hold.
    private TimeSpan LifeOf(Resolution found) =>
        found.HasAnswer ? Clock.Min(found.TimeToLive, resolver.Options.MaxTimeToLive) : TimeSpan.Zero;

    private void Publish(WatchState next)
    {
        lock (_lock)
        {
            var isNews = WatchState.IsNews(next.Published!, _state.Published);
            _state = next;
            if (isNews)
            {
                _watchers.ForEach(Notify);
            }
        }
    }

    private void Notify(Channel<Resolution> watcher)
    {
        Debug.Assert(_lock.IsHeldByCurrentThread);
        if (_state.Published is { } published)
        {
            watcher.Writer.TryWrite(published);
        }

        if (_hasEnded)
        {
            watcher.Writer.TryComplete();
        }
    }
}
