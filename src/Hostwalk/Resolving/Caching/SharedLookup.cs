using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>A look-up under way, and the callers who wait for it.</summary>
/// <remarks>
/// It completes on whichever thread ends the look-up, often the DNS thread, and wakes blocked callers from there, so they need
/// no pool. Awaiting callers and event handlers are user code, and get the result on the pool. If the look-up never had to
/// wait, as for a hosts line, all this happens on the thread that starts it. Any thread may wait, at any time.
/// </remarks>
/// <param name="owner">Gets the answer.</param>
/// <param name="lookup">Runs it.</param>
/// <param name="key">Its key in the cache.</param>
/// <param name="request">As its first caller put it.</param>
internal sealed class SharedLookup(LookupCoalescer owner, Lookup lookup, Request key, Request request)
    : IContinuation,
        IThreadPoolWorkItem,
        ILookupListener
{
    // Locking it guards the list and the two fields below it.
    private readonly List<Waiter> _waiters = new(capacity: 1);
    private TaskCompletionSource? _blockedCallers;
    private Stage _stage;

    private TaskCompletionSource<IPAddress[]>? _early;
    private InlineTask<Answer> _running;
    private CancellationTokenRegistration _onDisposal;
    private ExecutionContext? _startersContext;
    private Resolution? _resolution;

    private enum Stage
    {
        Running,
        Completed,
        Delivered,
    }

    public Request Key => key;

    public Request Request => request;

    /// <summary>Stops the look-up; null if its first caller cannot cancel.</summary>
    public CancellationTokenSource? Cancellation { get; init; }

    public TimeSpan StartedAt { get; init; }

    /// <summary>False once a new caller is better off with a look-up of its own.</summary>
    public bool IsJoinable { get; set; } = true;

    /// <summary>How many callers have joined and not cancelled. The owner's lock guards it.</summary>
    public int CallerCount { get; set; } = 1;

    /// <summary>Completes with one family's addresses, if those of the other are slow to come.</summary>
    public Task<IPAddress[]> EarlyAddresses => Early.Task;

    private TaskCompletionSource<IPAddress[]> Early =>
        LazyInitializer.EnsureInitialized(ref _early, () => new(TaskCreationOptions.RunContinuationsAsynchronously));

    public void Start(Trace? trace, CancellationToken disposal)
    {
        if (Cancellation is not null)
        {
            _onDisposal = disposal.UnsafeRegister(static source => ((CancellationTokenSource)source!).Cancel(), Cancellation);
        }

        _running = lookup.RunAsync(request, new(trace, this, Cancellation?.Token ?? disposal));
        if (_running.IsCompleted)
        {
            Complete();
            Deliver();
            return;
        }

        _startersContext = ExecutionContext.Capture();
        _running.ContinueWith(this);
    }

    public Task<Resolution> WaitAsync()
    {
        lock (_waiters)
        {
            if (_stage == Stage.Delivered)
            {
                return Task.FromResult(_resolution!);
            }

            var waiter = new Waiter(this);
            _waiters.Add(waiter);
            return waiter.Task;
        }
    }

    /// <summary>Blocks for the resolution; null if the time runs out first.</summary>
    public Resolution? Wait(TimeSpan timeout, CancellationToken cancellation)
    {
        // .NET's TLS and HTTP run on the pool.
        var completion = CompletionToBlockOn();
        using var reserve =
            lookup.Snapshot.HasEncryptedServers && !completion.IsCompleted ? PoolReserve.ForThisThread() : default;
        var isCompleted = completion.Wait(timeout, cancellation);
        return isCompleted ? _resolution : null;
    }

    void ILookupListener.OnEarlyAddresses(IPAddress[] addresses) => Early.TrySetResult(addresses);

    void ILookupListener.OnStalled() => IsJoinable = false;

    void IContinuation.Resume()
    {
        Complete();
        owner.QueueToPool(this);
    }

    // Handlers and loggers see the scopes and the activity of the caller who started it.
    void IThreadPoolWorkItem.Execute()
    {
        if (_startersContext is null)
        {
            Deliver();
            return;
        }

        ExecutionContext.Run(_startersContext, static self => ((SharedLookup)self!).Deliver(), this);
    }

    // It must only be waited for, and never continued, since it completes on the DNS thread.
    private Task CompletionToBlockOn()
    {
        lock (_waiters)
        {
            if (_stage != Stage.Running)
            {
                return Task.CompletedTask;
            }

            _blockedCallers ??= new();
            return _blockedCallers.Task;
        }
    }

    private void Complete()
    {
        _onDisposal.Unregister();
        try
        {
            _resolution = owner.Complete(this, _running.GetResult());
        }
        catch (Exception exception) when (exception is OperationCanceledException or ObjectDisposedException)
        {
            _resolution = owner.Fail(this, "the resolver was disposed");
        }
        catch (Exception exception)
        {
            // As a failure it is an outage to a watch, which goes on. A refresh would have no caller to throw it to.
            ExceptionGuard.Report(exception);
            _resolution = owner.Fail(this, $"the resolver met an unexpected {exception.GetType().Name}");
        }

        lock (_waiters)
        {
            _stage = Stage.Completed;
        }

        _blockedCallers?.SetResult();
    }

    private void Deliver()
    {
        Telemetry.ReportQueries();
        if (CallerCount > 0)
        {
            owner.RaiseResolved(_resolution!);
        }

        lock (_waiters)
        {
            _stage = Stage.Delivered;
        }

        // The first waiter resumes on this thread. Each other is queued, so that none can hold up the rest.
        for (var i = 1; i < _waiters.Count; i++)
        {
            owner.QueueToPool(_waiters[i]);
        }

        if (_waiters is [var first, ..])
        {
            first.Execute();
        }
    }

    private sealed class Waiter(SharedLookup shared) : TaskCompletionSource<Resolution>, IThreadPoolWorkItem
    {
        public void Execute() => SetResult(shared._resolution!);
    }
}
