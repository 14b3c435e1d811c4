using System.Collections.Concurrent;
using Hostwalk.Host;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>What the look-ups of one resolver work with. It outlives reloads, and holds all that must be disposed.</summary>
/// <remarks>Any thread may call it. Its lock guards the making of the driver.</remarks>
internal sealed class ResolverContext : IDisposable
{
    private readonly CancellationTokenSource _disposal = new();
    private readonly Lock _lock = new();
    private Driver? _driver;
    private ConcurrentDictionary<string, WorkerThreads>? _threads;

    public ResolverContext(Machine machine, ResolverOptions options)
    {
        Machine = machine;
        Options = options;
        Clock = new(options.TimeProvider);
        Addresses = new(machine.Network);
        Disposal = _disposal.Token;
    }

    public Machine Machine { get; }

    public ResolverOptions Options { get; }

    public Clock Clock { get; }

    /// <summary>Raised on the pool, with the name, for each address that the policy bars.</summary>
    public event Action<string, IPAddress>? Barred;

    public OwnAddresses Addresses { get; }

    public CancellationToken Disposal { get; }

    /// <summary>Made on first use.</summary>
    public Driver Driver
    {
        get
        {
            lock (_lock)
            {
                _driver ??= new(Machine.Network, Clock, Options);
                return _driver;
            }
        }
    }

    /// <summary>The threads of a source that blocks. Each has its own, so that a slow one holds up no other.</summary>
    public WorkerThreads ThreadsOf(string source) =>
        LazyInitializer.EnsureInitialized(ref _threads).GetOrAdd(source, name => new($"Hostwalk {name}"));

    public void ReportBarred(string name, IPAddress address) =>
        Machine.Pool(
            new GuardedWorkItem<IPAddress>(
                barred =>
                {
                    Telemetry.CountBarred();
                    Barred?.Invoke(name, barred);
                },
                address
            )
        );

    public void Dispose()
    {
        _disposal.Cancel();
        Driver.Dispose();
        Addresses.Dispose();
    }
}
