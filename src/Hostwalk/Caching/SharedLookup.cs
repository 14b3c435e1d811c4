using System.Runtime.ExceptionServices;
using Hostwalk.Lookups;
using Hostwalk.Metrics;
using Hostwalk.Sources;
using Hostwalk.Threading;
using Hostwalk.Transport;

namespace Hostwalk.Caching;

/// <summary>
/// A look-up under way, and the callers who wait for it. It lands on whichever thread ends the look-up, which needs no pool.
/// Blocked callers are woken from there; all code of others runs on the pool.
/// </summary>
/// <param name="board">Where it is listed.</param>
/// <param name="key">Its key there.</param>
/// <param name="request">As its first caller put it.</param>
/// <param name="abandoned">Stops the look-up; null if its first caller cannot leave.</param>
internal sealed class SharedLookup(LookupCoalescer board, Request key, Request request, CancellationTokenSource? abandoned)
    : IThreadPoolWorkItem,
        IEarlyListener
{
    // The first caller resumes on the thread that delivers. Each other is queued, so that none can hold up the rest.
    private Waiter? _first;
    private List<Waiter>? _others;
    private TaskCompletionSource? _blocked;
    private TaskCompletionSource<IPAddress[]>? _early;
    private InlineTask<Answer> _running;
    private ExecutionContext? _callersContext;
    private Resolution? _resolution;
    private ExceptionDispatchInfo? _fault;

    public Request Key => key;

    public Request Request => request;

    public CancellationTokenSource? Abandoned => abandoned;

    /// <summary>Callers come and go under the board's lock, and none comes once it has landed.</summary>
    public int WaiterCount { get; set; }

    /// <summary>From then on, a caller starts another.</summary>
    public TimeSpan BoardsUntil { get; init; }

    /// <summary>The one for the same key that was under way when this began. Its answer is kept if it comes first.</summary>
    public SharedLookup? Earlier { get; set; }

    public bool HasLanded { get; set; }

    /// <summary>Ends with one family's addresses, if those of the other are slow to come.</summary>
    public Task<IPAddress[]> EarlyAddresses => Early.Task;

    /// <summary>What a blocked caller finds once it is woken.</summary>
    public Resolution Result
    {
        get
        {
            _fault?.Throw();
            return _resolution!;
        }
    }

    private TaskCompletionSource<IPAddress[]> Early =>
        LazyInitializer.EnsureInitialized(ref _early, () => new(TaskCreationOptions.RunContinuationsAsynchronously));

    public Task<Resolution> SeatAwaitingCaller()
    {
        var passenger = new Waiter(this);
        if (_first is null)
        {
            _first = passenger;
            return passenger.Task;
        }

        _others ??= [];
        _others.Add(passenger);
        return passenger.Task;
    }

    /// <summary>A task that must only be waited for, and never continued: it ends on the driver's thread.</summary>
    public Task SeatBlockedCaller()
    {
        _blocked ??= new();
        return _blocked.Task;
    }

    public void Start(Lookup lookup, Trace? trace, CancellationToken disposal)
    {
        _running = lookup.RunAsync(request, new(trace, this, abandoned?.Token ?? disposal));
        if (_running.IsCompleted)
        {
            Complete();
            Deliver();
            return;
        }

        _callersContext = ExecutionContext.Capture();
        _running.UnsafeOnCompleted(LandAndHandOver);
    }

    void IEarlyListener.OnEarlyAddresses(IPAddress[] addresses) => Early.TrySetResult(addresses);

    // Handlers and loggers see the scopes and the activity of the caller who started it.
    void IThreadPoolWorkItem.Execute()
    {
        if (_callersContext is null)
        {
            Deliver();
            return;
        }

        ExecutionContext.Run(_callersContext, static flight => ((SharedLookup)flight!).Deliver(), this);
    }

    private void LandAndHandOver()
    {
        Complete();
        board.HandOver(this);
    }

    private void Complete()
    {
        try
        {
            _resolution = board.Complete(this, TakeAnswer());
        }
        catch (Exception exception)
        {
            _fault = ExceptionDispatchInfo.Capture(exception);
            board.Fail(this);
        }

        abandoned?.Dispose();
        _blocked?.SetResult();
    }

    private Answer TakeAnswer()
    {
        try
        {
            return _running.GetResult();
        }
        catch (Exception exception) when (exception is OperationCanceledException or ObjectDisposedException)
        {
            return Answer.Unavailable("", "the resolver was disposed", cacheability: new(Basis.Failure));
        }
    }

    private void Deliver()
    {
        Telemetry.ReportQueries();
        if (_fault is null && WaiterCount > 0)
        {
            board.Announce(_resolution!);
        }

        _others?.ForEach(board.HandOver);
        _first?.Execute();
    }

    private sealed class Waiter(SharedLookup flight) : TaskCompletionSource<Resolution>, IThreadPoolWorkItem
    {
        public void Execute()
        {
            if (flight._fault is { } fault)
            {
                SetException(fault.SourceException);
                return;
            }

            SetResult(flight._resolution!);
        }
    }
}
