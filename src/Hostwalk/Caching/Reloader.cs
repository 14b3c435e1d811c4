using System.Net.NetworkInformation;
using Hostwalk.Platform;

namespace Hostwalk.Caching;

/// <summary>
/// Looks at the files each second, so that no look-up has to. It polls because a watch is lost when a symbolic link is
/// swapped, as Kubernetes and systemd do. It holds its resolver weakly, so one that is never disposed can be collected.
/// </summary>
internal sealed class Reloader : IDisposable
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private readonly WeakReference<ResolverState> _target;
    private readonly ITimer _timer;
    private readonly Lock _lock = new();
    private bool _watchesNetwork;
    private bool _isDisposed;

    public Reloader(ResolverState target, TimeProvider time)
    {
        _target = new(target);
        _timer = time.CreateDetachedTimer(static reloader => ((Reloader)reloader!).OnTimer(), this);
        _timer.FireIn(Interval);
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _isDisposed = true;
            _timer.Dispose();
            if (_watchesNetwork)
            {
                NetworkChange.NetworkAddressChanged -= OnNetworkChanged;
            }
        }
    }

    private void OnTimer()
    {
        if (!_target.TryGetTarget(out var target))
        {
            Dispose();
            return;
        }

        if (target.Snapshot.Files.Any(file => file.HasChanged))
        {
            target.Reload();
        }

        lock (_lock)
        {
            if (!_isDisposed)
            {
                _watchesNetwork = _watchesNetwork || WatchNetwork();
                _timer.FireIn(Interval);
            }
        }
    }

    // It starts a thread, which a command that ends within a second should not pay for.
    private bool WatchNetwork()
    {
        try
        {
            NetworkChange.NetworkAddressChanged += OnNetworkChanged;
        }
        catch (Exception exception)
            when (exception is NetworkInformationException or SocketException or PlatformNotSupportedException)
        {
            // A sandbox may forbid it. Answers then keep their order until they expire.
        }

        return true;
    }

    private void OnNetworkChanged(object? sender, EventArgs change)
    {
        if (_target.TryGetTarget(out var target))
        {
            target.Cache.OnNetworkChanged();
        }
    }
}
