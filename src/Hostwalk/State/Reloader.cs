using Hostwalk.Metrics;
using Hostwalk.Sockets;
using Hostwalk.Threading;

namespace Hostwalk.State;

/// <summary>
/// Looks at the files and the host's addresses each second, so that no look-up has to. It polls because a watch is lost when
/// a symbolic link is swapped, as Kubernetes and systemd do. It holds its resolver weakly, so one that is never disposed can
/// be collected.
/// </summary>
internal sealed class Reloader : IDisposable
{
    // Listing Windows' adapters costs too much to do it each second.
    private const int LooksBetweenRegistryReads = 30;

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private readonly WeakReference<ResolverState> _target;
    private readonly OwnAddresses _addresses;
    private readonly Ticker _ticker;
    private int _looks;

    public Reloader(ResolverState target)
    {
        _target = new(target);
        _addresses = target.Context.Addresses;
        _ticker = new(target.Context.Clock, Interval, Look);
    }

    public void Dispose() => _ticker.Dispose();

    private static bool HasWindowsChanged(ResolverState target) =>
        target.Snapshot.Windows is { } known && !known.IsLike(new(target.Machine.Windows!));

    private void Look()
    {
        if (!_target.TryGetTarget(out var target))
        {
            _addresses.Dispose();
            Dispose();
            return;
        }

        _looks++;
        var hasMoved = _addresses.Refresh();
        var mayHaveOtherSettings = hasMoved || _looks % LooksBetweenRegistryReads == 0;
        if (Array.Exists(target.Snapshot.Files, file => file.HasChanged) || (mayHaveOtherSettings && HasWindowsChanged(target)))
        {
            target.Reload();
        }

        if (hasMoved)
        {
            target.OnNetworkChanged();
        }

        Telemetry.Publish();
    }
}
