using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles;

namespace Hostwalk.Resolving;

/// <summary>All that a resolver owns: its context, the current snapshot and the cache.</summary>
/// <remarks>
/// Any thread may call it. Its lock lets one thread at a time check and reload the files; it is taken before the cache's.
/// </remarks>
internal sealed class ResolverState : IDisposable
{
    // A miss goes by the files as they are, but a burst of misses need not check them each time.
    private static readonly TimeSpan FileCheckInterval = TimeSpan.FromMilliseconds(10);

    private readonly Lock _reloadLock = new();
    private readonly Reloader? _reloader;
    private volatile Snapshot _snapshot;
    private volatile bool _isDisposed;
    private long _nextFileCheck;
    private WatchList? _watches;

    /// <exception cref="ResolverConfigurationException">A file named in the options cannot be used.</exception>
    public ResolverState(Machine machine, Profile profile, ResolverOptions options, Snapshot? sharesPipesWith = null)
    {
        Profile = profile;
        OptionChangingAnswers = options.FirstChangingAnswers();
        _snapshot = SnapshotReader.Read(machine, options, profile.Dialect, sharesPipesWith?.Files ?? []);
        Context = new(machine, options);
        Lookups = new(new(_snapshot, profile, Context), Context, BeforeMiss, resolution => OnResolved?.Invoke(resolution));
        _nextFileCheck = FileCheckInterval.Ticks;
        _reloader = options.IsShortLived ? null : new(this);
    }

    public Action? OnReload { get; init; }

    public Action<Resolution>? OnResolved { get; init; }

    public ResolverContext Context { get; }

    public Machine Machine => Context.Machine;

    public Profile Profile { get; }

    public ResolverOptions Options => Context.Options;

    /// <inheritdoc cref="OptionTable.FirstChangingAnswers"/>
    public string? OptionChangingAnswers { get; }

    public CachedLookup Lookups { get; }

    public WatchList Watches => LazyInitializer.EnsureInitialized(ref _watches, () => new(Lookups, Context));

    /// <summary>The latest reading. After a bad reload it has a finding more than the one that the cache goes by.</summary>
    public Snapshot Snapshot => _snapshot;

    public ResolverConfiguration Configuration =>
        Profile.Delegates ? SystemConfiguration.Of(Profile, _snapshot, Options) : ConfigurationOf(_snapshot);

    public bool IsDisposed => _isDisposed;

    /// <summary>Reloads if any file has changed.</summary>
    public void CheckFiles()
    {
        lock (_reloadLock)
        {
            if (Array.Exists(_snapshot.Files, file => file.HasChanged))
            {
                ExceptionGuard.Run(Reload);
            }
        }
    }

    public void Reload()
    {
        using var scope = _reloadLock.EnterScope();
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
            Lookups.OnReload(new(next, Profile, Context));
            _snapshot = next;
            WakeWatches(null);
        }

        if (OnReload is { } onReload)
        {
            Machine.Pool(new GuardedWorkItem<Action>(static tell => tell(), onReload));
        }
    }

    /// <summary>Drops a name, or every name, and has its watchers ask anew.</summary>
    public void Forget(string? name)
    {
        Lookups.Forget(name);
        WakeWatches(name);
    }

    public void OnAddressesChanged()
    {
        Lookups.OnAddressesChanged();
        WakeWatches(null);
    }

    /// <summary>Has the watchers of a name, or of every name, ask anew.</summary>
    public void WakeWatches(string? name) => _watches?.Wake(name);

    public void Dispose()
    {
        _isDisposed = true;
        _reloader?.Dispose();
        Context.Dispose();
    }

    // Each file costs a miss a system call, so those that the real resolver reads only once are left to the reloader.
    // Other misses block during a reload.
    private void BeforeMiss()
    {
        if (Context.Clock.Now.Ticks < Volatile.Read(ref _nextFileCheck))
        {
            return;
        }

        lock (_reloadLock)
        {
            var now = Context.Clock.Now;
            if (now.Ticks >= _nextFileCheck && Array.Exists(_snapshot.Files, file => !file.IsReadOnce && file.HasChanged))
            {
                ExceptionGuard.Run(Reload);
            }

            Volatile.Write(ref _nextFileCheck, (now + FileCheckInterval).Ticks);
        }
    }

    private ResolverConfiguration ConfigurationOf(Snapshot snapshot) =>
        new(
            Profile.Name,
            () => [.. snapshot.Settings(), .. new StubFinder(Machine, snapshot).Settings()],
            [.. Machine.Findings, .. Profile.Remarks, .. snapshot.Findings]
        );
}
