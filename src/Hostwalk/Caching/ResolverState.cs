using Hostwalk.Configuration;
using Hostwalk.Dns;
using Hostwalk.Platform;
using Hostwalk.Profiles;
using Hostwalk.Sources;

namespace Hostwalk.Caching;

/// <summary>All that a resolver owns: its sockets, and the current snapshot with the cache that belongs to it.</summary>
internal sealed class ResolverState : IDisposable
{
    private readonly CancellationTokenSource _disposal = new();
    private readonly Transport _transport;
    private readonly Reloader _reloader;
    private volatile CachedLookup _cache;
    private volatile Snapshot _snapshot;

    /// <exception cref="ResolverConfigurationException">A file named in the options cannot be used.</exception>
    public ResolverState(Machine machine, Profile profile, ResolverOptions options, Snapshot? sharesPipesWith = null)
    {
        (Machine, Profile, Options) = (machine, profile, options);
        _snapshot = SnapshotReader.Read(machine, options, profile.Dialect, sharesPipesWith?.Files ?? []);
        _transport = new(machine.Network, options.TimeProvider);
        _cache = NewCache();
        _reloader = new(this, options.TimeProvider);
    }

    public Action? OnReload { get; init; }

    public Action<Resolution>? OnResolved { get; init; }

    public Machine Machine { get; }

    public Profile Profile { get; }

    public ResolverOptions Options { get; }

    public CachedLookup Cache => _cache;

    /// <summary>The latest reading. After a bad reload it has a finding more than the one that the cache goes by.</summary>
    public Snapshot Snapshot => _snapshot;

    public ResolverConfiguration Configuration =>
        Profile.Delegates
            ? new(Profile.Name, () => [new("sources", SystemSource.Name, Origin.Default)], [])
            : new(Profile.Name, _snapshot.Settings, [.. Machine.Findings, .. _snapshot.Findings]);

    public bool IsDisposed => _disposal.IsCancellationRequested;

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
            _snapshot = next;
            _cache = NewCache();
        }

        OnReload?.Invoke();
    }

    public void Dispose()
    {
        _reloader.Dispose();
        _disposal.Cancel();
        _transport.Dispose();
    }

    private CachedLookup NewCache() =>
        new(
            new(_snapshot, Profile, Machine, _transport, Options),
            Options,
            resolution => OnResolved?.Invoke(resolution),
            _disposal.Token
        );
}
