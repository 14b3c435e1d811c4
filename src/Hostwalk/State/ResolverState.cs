using Hostwalk.Caching;
using Hostwalk.Configuration;
using Hostwalk.Machines;
using Hostwalk.Profiles;
using Hostwalk.Sources;
using Hostwalk.Threading;
using Hostwalk.Watching;

namespace Hostwalk.State;

/// <summary>All that a resolver owns: its context, and the current snapshot with the cache that belongs to it.</summary>
/// <remarks>Any thread may read it. Only the reloader's thread calls <see cref="Reload"/> and <see cref="OnNetworkChanged"/>.</remarks>
internal sealed class ResolverState : IDisposable
{
    private readonly Reloader _reloader;
    private volatile CachedLookup _cache;
    private volatile Snapshot _snapshot;
    private volatile bool _isDisposed;
    private WatchList? _watches;

    /// <exception cref="ResolverConfigurationException">A file named in the options cannot be used.</exception>
    public ResolverState(Machine machine, Profile profile, ResolverOptions options, Snapshot? sharesPipesWith = null)
    {
        Profile = profile;
        _snapshot = SnapshotReader.Read(machine, options, profile.Dialect, sharesPipesWith?.Files ?? []);
        Context = new(machine, options);
        _cache = NewCache(_snapshot);
        _reloader = new(this);
    }

    public Action? OnReload { get; init; }

    public Action<Resolution>? OnResolved { get; init; }

    public ResolverContext Context { get; }

    public Machine Machine => Context.Machine;

    public Profile Profile { get; }

    public ResolverOptions Options => Context.Options;

    public CachedLookup Lookups => _cache;

    public WatchList Watches => LazyInitializer.EnsureInitialized(ref _watches, () => new(() => _cache, Context));

    /// <summary>The latest reading. After a bad reload it has a finding more than the one that the cache goes by.</summary>
    public Snapshot Snapshot => _snapshot;

    public ResolverConfiguration Configuration =>
        Profile.Delegates
            ? SystemConfiguration.Of(Profile, _snapshot, Options)
            : new(Profile.Name, _snapshot.Settings, [.. Machine.Findings, .. Profile.Remarks, .. _snapshot.Findings]);

    public bool IsDisposed => _isDisposed;

    public void Reload()
    {
        var next = SnapshotReader.Reread(Machine, Options, Profile.Dialect, _snapshot);
        if (next.Refusal is { } refusal && _snapshot.Refusal is null)
        {
            // A file that has turned bad leaves the last good settings, and their cache, in force.
            _snapshot = _snapshot with
            {
                Files = next.Files,
                Findings = [.. _snapshot.Findings.Where(finding => finding.Code != refusal.Code), refusal],
            };
        }
        else
        {
            _cache = NewCache(next);
            _snapshot = next;
            _watches?.Wake(null);
        }

        if (OnReload is { } onReload)
        {
            Machine.Pool(new GuardedWorkItem<Action>(static tell => tell(), onReload));
        }
    }

    /// <summary>Drops a name, or every name, and has its watchers ask anew.</summary>
    public void Forget(string? name)
    {
        _cache.Forget(name);
        _watches?.Wake(name);
    }

    public void OnNetworkChanged()
    {
        _cache.OnNetworkChanged();
        _watches?.Wake(null);
    }

    public void Dispose()
    {
        _isDisposed = true;
        _reloader.Dispose();
        Context.Dispose();
    }

    private CachedLookup NewCache(Snapshot snapshot) =>
        new(new(snapshot, Profile, Context), Context, resolution => OnResolved?.Invoke(resolution));
}
