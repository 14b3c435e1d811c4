using Hostwalk.Clients;
using Hostwalk.Host;
using Microsoft.Extensions.Primitives;
using Yarp.ReverseProxy.Configuration;

namespace Hostwalk.Yarp;

/// <summary>
/// The names of YARP's destinations, each with its addresses. Requests and health probes keep them current, and a change fires
/// the token of the configuration. Any thread may call it, and its lock guards the dictionary and the token.
/// </summary>
internal sealed class DestinationNames(HostResolver resolver) : IConfigChangeListener, IDisposable
{
    // All the new names of one load together may hold it up for this long. Until a name has addresses, requests go by name.
    private static readonly TimeSpan LongestLoad = TimeSpan.FromSeconds(3);

    private readonly Lock _lock = new();
    private readonly Dictionary<string, Task<EndpointTracker?>> _trackers = [];
    private readonly HashSet<string> _inUse = [];
    private CancellationTokenSource _change = new();
    private TimeSpan _loadDeadline;

    private Clock Clock => resolver.State.Context.Clock;

    /// <summary>Notes that YARP loads its configuration, and returns the token that makes it do so again.</summary>
    public IChangeToken BeginLoad()
    {
        using var scope = _lock.EnterScope();
        _loadDeadline = Clock.Now + LongestLoad;
        return new CancellationChangeToken(_change.Token);
    }

    /// <summary>The tracker of a name that the configuration has; null if DNS does not decide its addresses.</summary>
    public EndpointTracker? Find(string name)
    {
        using var scope = _lock.EnterScope();
        return _trackers.GetValueOrDefault(name) is { IsCompletedSuccessfully: true } loaded ? loaded.Result : null;
    }

    /// <summary>The tracker of a name in the configuration that is being loaded. A new name is asked for.</summary>
    public Task<EndpointTracker?> LoadAsync(string name)
    {
        using var scope = _lock.EnterScope();
        _inUse.Add(name);
        if (!_trackers.TryGetValue(name, out var loading))
        {
            loading = Task.Run(() => FollowAsync(name));
            _trackers.Add(name, loading);
        }

        return loading;
    }

    // The source is left as it is, since a check that is under way may still cancel it.
    public void Dispose()
    {
        using var scope = _lock.EnterScope();
        _trackers.Clear();
    }

    void IConfigChangeListener.ConfigurationApplied(IReadOnlyList<IProxyConfig> proxyConfigs)
    {
        using var scope = _lock.EnterScope();

        // YARP also calls this after a poll that found no change, and has then run no filter.
        if (_inUse.Count > 0)
        {
            _trackers.Keys.Except(_inUse).ToList().ForEach(name => _trackers.Remove(name));
            _inUse.Clear();
        }
    }

    void IConfigChangeListener.ConfigurationLoaded(IReadOnlyList<IProxyConfig> proxyConfigs) { }

    void IConfigChangeListener.ConfigurationLoadingFailed(IProxyConfigProvider configProvider, Exception exception) { }

    void IConfigChangeListener.ConfigurationApplyingFailed(IReadOnlyList<IProxyConfig> proxyConfigs, Exception exception) { }

    private async Task<EndpointTracker?> FollowAsync(string name)
    {
        if (EndpointTracker.OfHost(name, resolver.State) is not { } tracker)
        {
            return null;
        }

        var patience = Clock.Max(TimeSpan.Zero, _loadDeadline - Clock.Now);
        var waiting = tracker.PollForFirstAnswer().WaitAsync(patience, Clock.Provider);
        await waiting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        tracker.Changed += OnChanged;
        return tracker;
    }

    // YARP loads its configuration inside the token's callback, which must run on the pool and not within a request.
    private void OnChanged()
    {
        using var scope = _lock.EnterScope();
        using var flow = ExecutionContext.SuppressFlow();
        _ = _change.CancelAsync();
        _change = new();
    }
}
