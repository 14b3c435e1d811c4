using Hostwalk.Platform;

namespace Hostwalk.State;

/// <summary>
/// Looks at the files and the host's addresses each second, so that no look-up has to. It polls because a watch is lost when
/// a symbolic link is swapped, as Kubernetes and systemd do. It holds its resolver weakly, so one that is never disposed can
/// be collected.
/// </summary>
internal sealed class Reloader : IDisposable
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private readonly WeakReference<ResolverState> _target;
    private readonly OwnAddresses _addresses;
    private readonly Ticker _ticker;

    public Reloader(ResolverState target)
    {
        _target = new(target);
        _addresses = target.Workshop.Addresses;
        _ticker = new(target.Workshop.Clock, Interval, Look);
    }

    public void Dispose() => _ticker.Dispose();

    private void Look()
    {
        if (!_target.TryGetTarget(out var target))
        {
            _addresses.Dispose();
            Dispose();
            return;
        }

        if (Array.Exists(target.Snapshot.Files, file => file.HasChanged))
        {
            target.Reload();
        }

        var hasMoved = _addresses.Refresh();
        if (hasMoved)
        {
            target.OnNetworkChanged();
        }

        Telemetry.Publish();
    }
}
