using System.Runtime.CompilerServices;
using Hostwalk.Host;
using Hostwalk.Profiles.Detection;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk;

/// <summary>
/// Turns host names into addresses by the rules of the system's own resolver, without blocking a thread. It caches answers
/// and follows changes to its files. Keep one for the life of the program; any number of threads may use it.
/// </summary>
public sealed partial class HostResolver : IDisposable
{
    private static readonly Lazy<HostResolver> SharedInstance = new(() => new() { IsShared = true });

    [ThreadStatic]
    private static bool IsInResolvedHandler;

    private readonly ResolverOptions _options;
    private readonly Machine _machine;
    private readonly ResolverState _state;

    /// <summary>A resolver with the system's settings.</summary>
    public HostResolver()
        : this(new()) { }

    /// <summary>A resolver with the system's settings, except as the options say.</summary>
    /// <exception cref="ArgumentException">The options are not valid.</exception>
    /// <exception cref="ResolverConfigurationException">A file, root folder or process that they name cannot be read.</exception>
    public HostResolver(ResolverOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        Preloader.Start();
        if (options.Validate() is [_, ..] faults)
        {
            throw new ArgumentException(string.Join(' ', faults), nameof(options));
        }

        DiagnosticSourceWatcher.Start();
        _options = options.Copy();
        _machine = Machine.For(_options);
        _state = new(_machine, ProfileChoice.For(_options, _machine), _options)
        {
            OnReload = RaiseConfigurationChanged,
            OnResolved = RaiseResolved,
        };
    }

    /// <summary>
    /// Raised, on a pool thread, after a changed file was read again. A handler's exception is reported, and not rethrown.
    /// </summary>
    public event EventHandler? ConfigurationChanged;

    /// <summary>
    /// Raised when a look-up has been to its sources, whether for a caller or to refresh the cache, and not for a cache hit.
    /// Callers who await the look-up wait for the handlers too. A handler's exception is reported, and not rethrown.
    /// </summary>
    public event EventHandler<Resolution>? Resolved;

    /// <summary>The process's one resolver with the system's settings. Disposing it does nothing.</summary>
    public static HostResolver Shared => SharedInstance.Value;

    /// <summary>The settings now in force, each with its origin.</summary>
    public ResolverConfiguration Configuration => _state.Configuration;

    /// <summary>What a test and the process hook look into.</summary>
    internal ResolverState State => _state;

    /// <summary>Whether the calling thread is in a handler of <see cref="Resolved"/>, of any resolver.</summary>
    internal static bool IsRaisingResolved => IsInResolvedHandler;

    private bool IsShared { get; init; }

    /// <inheritdoc cref="ResolveAsync(string, AddressFamily, CancellationToken)"/>
    public ValueTask<Resolution> ResolveAsync(string name) =>
        ResolveAsync(name, AddressFamily.Unspecified, CancellationToken.None);

    /// <inheritdoc cref="ResolveAsync(string, AddressFamily, CancellationToken)"/>
    public ValueTask<Resolution> ResolveAsync(string name, CancellationToken cancellationToken) =>
        ResolveAsync(name, AddressFamily.Unspecified, cancellationToken);

    /// <summary>
    /// Resolves a name. Failure is a <see cref="Resolution.Status"/>, not an exception. A cache hit completes at once and
    /// allocates nothing.
    /// </summary>
    /// <exception cref="OperationCanceledException">
    /// The token was cancelled. Other callers of the same name are not affected.
    /// </exception>
    public ValueTask<Resolution> ResolveAsync(string name, AddressFamily family, CancellationToken cancellationToken = default)
    {
        CheckArguments(name, family);
        return RunAsync(Request.ForAddresses(name, family), cancellationToken);
    }

    /// <inheritdoc cref="Resolve(string, AddressFamily, CancellationToken)"/>
    public Resolution Resolve(string name) => Resolve(name, AddressFamily.Unspecified, CancellationToken.None);

    /// <inheritdoc cref="Resolve(string, AddressFamily, CancellationToken)"/>
    public Resolution Resolve(string name, CancellationToken cancellationToken) =>
        Resolve(name, AddressFamily.Unspecified, cancellationToken);

    /// <summary>
    /// Blocks for the look-up that <see cref="ResolveAsync(string)"/> would await. It needs no thread of the pool to finish,
    /// unless its servers use TLS or HTTPS.
    /// </summary>
    /// <exception cref="OperationCanceledException">
    /// The token was cancelled. Other callers of the same name are not affected.
    /// </exception>
    public Resolution Resolve(string name, AddressFamily family, CancellationToken cancellationToken = default)
    {
        CheckArguments(name, family);
        return Run(Request.ForAddresses(name, family), cancellationToken);
    }

    /// <summary>
    /// Finds the name of an address, through the hosts file and PTR records. It comes back as
    /// <see cref="Resolution.CanonicalName"/>.
    /// </summary>
    public ValueTask<Resolution> ReverseAsync(IPAddress address, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(address);
        ObjectDisposedException.ThrowIf(_state.IsDisposed, this);
        return RunAsync(Request.ForName(address), cancellationToken);
    }

    /// <summary>
    /// Finds the name of an address given as text. Text that is no address gives <see cref="ResolutionStatus.InvalidName"/>.
    /// </summary>
    public ValueTask<Resolution> ReverseAsync(string address, CancellationToken cancellationToken = default)
    {
        CheckArguments(address, AddressFamily.Unspecified);
        if (ParseAddress(address) is { } parsed)
        {
            return ReverseAsync(parsed, cancellationToken);
        }

        var invalid = new ResolutionData(address, ResolutionStatus.InvalidName, _options.TimeProvider);
        return new(new Resolution(invalid with { Reason = "not an IP address" }));
    }

    /// <summary>
    /// Drops what the cache holds for a name, or for an address that was looked up in reverse. Its watchers ask anew.
    /// </summary>
    public void Forget(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        _state.Forget(name);
    }

    /// <summary>Empties the cache.</summary>
    public void ForgetAll() => _state.Forget(null);

    /// <summary>Closes the sockets. Look-ups under way end as <see cref="ResolutionStatus.Failed"/>.</summary>
    public void Dispose()
    {
        if (!IsShared)
        {
            _state.Dispose();
            _machine.Network.Dispose();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal ValueTask<Resolution> RunAsync(Request request, CancellationToken cancellation)
    {
        if (cancellation.IsCancellationRequested)
        {
            return ValueTask.FromCanceled<Resolution>(cancellation);
        }

        return Telemetry.IsEnabled ? MeasureAsync(request, cancellation) : _state.Lookups.ResolveAsync(request, cancellation);
    }

    internal Resolution Run(Request request, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return Telemetry.IsEnabled ? Measure(request, cancellation) : _state.Lookups.Resolve(request, cancellation);
    }

    // These two are methods of their own, so that no closure is allocated while no one listens.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private ValueTask<Resolution> MeasureAsync(Request request, CancellationToken cancellation) =>
        new(Telemetry.MeasureAsync(request, _state.Context.Clock, () => _state.Lookups.ResolveAsync(request, cancellation)));

    private Resolution Measure(Request request, CancellationToken cancellation) =>
        Telemetry.Measure(request, _state.Context.Clock, () => _state.Lookups.Resolve(request, cancellation));

    private void RaiseConfigurationChanged()
    {
        foreach (var handler in Delegate.EnumerateInvocationList(ConfigurationChanged))
        {
            ExceptionGuard.Run(() => handler(this, EventArgs.Empty));
        }
    }

    private void RaiseResolved(Resolution resolution)
    {
        var wasInHandler = IsInResolvedHandler;
        IsInResolvedHandler = true;
        foreach (var handler in Delegate.EnumerateInvocationList(Resolved))
        {
            ExceptionGuard.Run(static call => call.handler(call.sender, call.resolution), (handler, sender: this, resolution));
        }

        IsInResolvedHandler = wasInHandler;
    }

    private IPAddress? ParseAddress(string text) =>
        NumericAddress.Parse(text, AddressSyntax.Zones)?.KeepZone(_machine.Network.InterfaceIndex);

    private void CheckArguments(string name, AddressFamily family)
    {
        ArgumentNullException.ThrowIfNull(name);
        ObjectDisposedException.ThrowIf(_state.IsDisposed, this);
        if (family is not (AddressFamily.Unspecified or AddressFamily.InterNetwork or AddressFamily.InterNetworkV6))
        {
            throw new ArgumentOutOfRangeException(nameof(family), family, "The family must be IPv4, IPv6 or unspecified.");
        }
    }
}
