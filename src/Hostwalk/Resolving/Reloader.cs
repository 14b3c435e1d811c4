using Hostwalk.Host;

namespace Hostwalk.Resolving;

/// <summary>
/// Checks the files and the host's network each second, so that no cache hit has to. It polls because a watch is lost when
/// a symbolic link is swapped, as Kubernetes and systemd do. It holds its resolver weakly, so one that is never disposed can
/// be collected.
/// </summary>
internal sealed class Reloader : IDisposable
{
    // Listing Windows' adapters costs too much to do it each second.
    private const int ChecksBetweenRegistryReads = 30;

    private const int ShortestSleepMilliseconds = 1000;

    private readonly WeakReference<ResolverState> _target;
    private readonly OwnAddresses _addresses;
    private readonly Ticker _ticker;
    private int _checks;
    private long _wallOffset;

    public Reloader(ResolverState target)
    {
        _target = new(target);
        _addresses = target.Context.Addresses;
        _wallOffset = WallOffset(target.Context.Clock);
        _ticker = new(target.Context.Clock, Check);
    }

    public void Dispose() => _ticker.Dispose();

    private static bool HasWindowsChanged(ResolverState target) =>
        target.Snapshot.Windows is { } known && !known.IsLike(new(target.Machine.Windows!));

    private static long WallOffset(Clock clock) => clock.WallMilliseconds - (long)clock.Now.TotalMilliseconds;

    private void Check()
    {
        if (!_target.TryGetTarget(out var target))
        {
            _addresses.Dispose();
            Dispose();
            return;
        }

        _checks++;
        target.CheckFiles();
        var changes = _addresses.Refresh();
        var hasMoved = (changes & NetworkChanges.Addresses) != 0;
        if ((hasMoved || _checks % ChecksBetweenRegistryReads == 0) && HasWindowsChanged(target))
        {
            target.Reload();
        }

        if (hasMoved)
        {
            target.OnAddressesChanged();
        }
        else if (changes == NetworkChanges.Routes)
        {
            target.Lookups.OnRoutesChanged();
        }

        var wallOffset = WallOffset(target.Context.Clock);
        if (wallOffset - _wallOffset > ShortestSleepMilliseconds)
        {
            // The machine has slept, and the watches' timers with it.
            target.WakeWatches(null);
        }

        _wallOffset = wallOffset;
        Telemetry.Publish();
    }
}
