using System.Collections.Concurrent;
using System.Diagnostics;
using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>Work that needs the driver's lock.</summary>
internal interface IDriverWork
{
    void Run(TimeSpan now);
}

/// <summary>Runs every exchange of one resolver: it sends what they ask for, and tells them of replies and of the time.</summary>
/// <remarks>
/// <para>
/// One lock guards the driver and all that it reaches: operations, servers, congestion state and sockets. No thread owns it.
/// A thread with work calls <c>Post</c>, which queues the work and runs the driver only if the lock is free; otherwise
/// the holder does so before it leaves. The event loop's thread and <see cref="Dispose"/> alone wait for the lock.
/// </para>
/// <para>
/// An event only updates its exchange and marks the operation dirty. <see cref="RunPending"/> acts on that afterwards, so no
/// code is re-entered. Look-ups whose exchange has ended are resumed last, on the same thread but outside the lock.
/// </para>
/// </remarks>
internal sealed class Driver : IDisposable
{
    // A burst is admitted in parts, so that replies are read in between.
    private const int MostAdmittedAtOnce = 256;

    [ThreadStatic]
    private static Driver? Resuming;

    private readonly Lock _lock = new();
    private readonly ConcurrentQueue<IDriverWork> _inbox = new();
    private readonly LinkedList<ExchangeOperation> _operations = [];
    private readonly Queue<ExchangeOperation> _dirty = new();
    private readonly ConcurrentQueue<ExchangeOperation> _ended = new();
    private readonly TimerQueue _timers = new();
    private readonly SocketSet _sockets;
    private bool _hasEndedAny;
    private bool _isDisposed;

    public Driver(Network network, Clock clock, ResolverOptions options)
    {
        _sockets = new(network, clock, _lock, OnLoopEvents);
        Clock = clock;
        Servers = new(options, _sockets);
    }

    /// <summary>Whether the calling thread runs a look-up on behalf of a driver, whose other look-ups wait for it.</summary>
    public static bool IsResumingLookup => Resuming is not null;

    public Clock Clock { get; }

    /// <summary>Needs the lock.</summary>
    public ServerTable Servers { get; }

    public bool IsLockHeld => _lock.IsHeldByCurrentThread;

    /// <inheritdoc cref="SocketSet.AreScarce"/>
    public bool AreSocketsScarce => _sockets.AreScarce;

    /// <summary>Whether it holds nothing for any exchange. For tests.</summary>
    public bool IsIdle => _operations.Count == 0 && Servers.AreIdle;

    /// <summary>Queues work; whichever thread holds the lock runs it. Any thread may call this.</summary>
    public void Post(IDriverWork work)
    {
        _inbox.Enqueue(work);
        DrainInbox();
    }

    /// <inheritdoc cref="Post(IDriverWork)"/>
    public void Post(Action<TimeSpan> work) => Post(new DelegateWork(work));

    /// <summary>
    /// Takes charge of an operation, until its exchange ends. False if the driver is disposed: the operation must then
    /// give up its exchange.
    /// </summary>
    public bool Admit(ExchangeOperation operation)
    {
        Debug.Assert(IsLockHeld);
        _operations.AddLast(operation.Node);
        MarkDirty(operation);
        return !_isDisposed;
    }

    /// <summary>Has the operation reconciled with its exchange once the present event has been dealt with.</summary>
    public void MarkDirty(ExchangeOperation operation)
    {
        Debug.Assert(IsLockHeld);
        if (!operation.IsDirty)
        {
            operation.IsDirty = true;
            _dirty.Enqueue(operation);
        }
    }

    public void Dispose()
    {
        _lock.Enter();
        _isDisposed = true;
        AbortAll(null);
        RunPendingAndUnlock([], isLoopThread: false);
        DrainInbox();
        _sockets.Dispose();
    }

    private void DrainInbox()
    {
        while (!_inbox.IsEmpty && !IsLockHeld)
        {
            var hasLock = _lock.TryEnter();
            if (!hasLock)
            {
                return;
            }

            RunPendingAndUnlock([], isLoopThread: false);
        }
    }

    private void OnLoopEvents(ReadOnlySpan<ISocketHandler> ready)
    {
        _lock.Enter();
        RunPendingAndUnlock(ready, isLoopThread: true);
        if (!_inbox.IsEmpty && !_isDisposed && _sockets.IsLoopPrompt)
        {
            // The loop reads its sockets once more before it takes the new work.
            _sockets.WakeBy(TimeSpan.Zero);
            return;
        }

        DrainInbox();
    }

    private void RunPendingAndUnlock(ReadOnlySpan<ISocketHandler> ready, bool isLoopThread)
    {
        var wakeAt = Clock.Never;
        bool hasEndedAny;
        try
        {
            wakeAt = RunPending(ready, isLoopThread);
        }
        catch (Exception exception)
        {
            // No one knows which exchanges would still end by themselves, so each gets the exception.
            ExceptionGuard.Report(exception);
            AbortAll(exception);
        }
        finally
        {
            hasEndedAny = _hasEndedAny;
            _hasEndedAny = false;
            _lock.Exit();
        }

        _sockets.WakeBy(wakeAt);
        if (hasEndedAny)
        {
            ResumeLookups();
        }
    }

    /// <summary>Does all that is due, and says when there will be more.</summary>
    private TimeSpan RunPending(ReadOnlySpan<ISocketHandler> ready, bool isLoopThread)
    {
        if (isLoopThread)
        {
            Receive(ready);
            _timers.FireDue(Clock.Now);
            Servers.DetectLosses(Clock.Now);
        }

        var now = Clock.Now;
        AdmitPosted(now);

        // A lone exchange's queries are written at once. Others wait for the loop's thread, which writes them in one call.
        var flushes = isLoopThread || _operations.Count <= 1 || !_sockets.IsLoopPrompt;
        ReconcileAndSend(now, flushes);
        if (!isLoopThread && _operations is { Count: 1, First.Value: var lone })
        {
            // A server on this host may reply before the send returns. Reading that here saves waking two threads, which
            // makes one look-up every 20 ms 5% quicker.
            lone.Poll();
            ReconcileAndSend(now, flushes);
        }

        return NextWake(now);
    }

    private static void Receive(ReadOnlySpan<ISocketHandler> ready)
    {
        foreach (var handler in ready)
        {
            handler.Poll();
        }
    }

    private void AdmitPosted(TimeSpan now)
    {
        for (var i = 0; i < MostAdmittedAtOnce; i++)
        {
            if (!_inbox.TryDequeue(out var work))
            {
                return;
            }

            work.Run(now);
        }
    }

    private void ReconcileAndSend(TimeSpan now, bool flushes)
    {
        do
        {
            Reconcile(now);
            Send(now, flushes);
        } while (_dirty.Count > 0);
    }

    private void Reconcile(TimeSpan now)
    {
        while (_dirty.TryDequeue(out var operation))
        {
            operation.IsDirty = false;
            if (operation.Node.List is null)
            {
                continue;
            }

            operation.Reconcile(now);
            if (operation.Exchange.HasEnded)
            {
                Retire(operation);
                operation.End(now);
                continue;
            }

            _timers.FireBy(operation, operation.WakeAt);
        }
    }

    private void Send(TimeSpan now, bool flushes)
    {
        _sockets.SendWaiting();
        foreach (var server in Servers.Active)
        {
            // A send that fails at once changes its exchange, which must be reconciled before any more of its queries go.
            while (_dirty.Count == 0 && server.NextToSend(now) is { } transmitter)
            {
                transmitter.Send(now);
            }
        }

        if (flushes)
        {
            _sockets.Flush();
        }
    }

    private TimeSpan NextWake(TimeSpan now)
    {
        var wakeAt = Clock.Min(Servers.Maintain(now), _timers.NextDue());
        if (wakeAt != Clock.Never)
        {
            _sockets.EnsureLoop();
        }

        return _sockets.HasWork ? now : wakeAt;
    }

    // It calls no exchange's strategy, congestion control or connection's send again, as one of them may just have thrown.
    private void AbortAll(Exception? fault)
    {
        while (_operations.First is { Value: var operation })
        {
            Retire(operation);
            operation.Abort(fault);
        }

        _dirty.Clear();
        ExceptionGuard.Run(Servers.Reset);
        ExceptionGuard.Run(_sockets.CloseAll);
    }

    private void Retire(ExchangeOperation operation)
    {
        _operations.Remove(operation.Node);
        TimerQueue.Cancel(operation);
        _ended.Enqueue(operation);
        _hasEndedAny = true;
    }

    // A resumed look-up may start an exchange that ends at once. The outer call resumes that too, so the stack stays flat.
    private void ResumeLookups()
    {
        var outer = Resuming;
        if (outer == this)
        {
            return;
        }

        Resuming = this;
        while (_ended.TryDequeue(out var operation))
        {
            ExceptionGuard.Run(static operation => operation.Complete(), operation);
        }

        Resuming = outer;
    }

    private sealed class DelegateWork(Action<TimeSpan> work) : IDriverWork
    {
        public void Run(TimeSpan now) => work(now);
    }
}
