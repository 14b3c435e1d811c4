using System.Collections.Concurrent;
using Hostwalk.Connections;
using Hostwalk.Sockets;
using Hostwalk.Threading;

namespace Hostwalk.Transport;

/// <summary>
/// Owns a resolver's sockets and its clock, and drives every exchange. All in this folder changes under its one lock. An
/// event only tells its exchange and marks the operation; what follows from it is done afterwards, so nothing is re-entered.
/// </summary>
internal sealed class Driver : IDisposable
{
    private const int MostBegunAtOnce = 256;

    [ThreadStatic]
    private static Driver? Resuming;

    private readonly Lock _lock = new();
    private readonly List<NameServer> _servers = [];
    private readonly LinkedList<ServerConnection> _channels = [];
    private readonly LinkedList<ExchangeOperation> _operations = [];
    private readonly Queue<ExchangeOperation> _dirty = new();
    private readonly Queue<ServerConnection> _unflushed = new();
    private readonly PriorityQueue<ExchangeOperation, Alarm> _alarms = new(initialCapacity: 16, new Earliest());
    private readonly ConcurrentQueue<ExchangeOperation> _ended = new();
    private readonly ConcurrentQueue<ExchangeOperation> _inbox = new();
    private readonly Network _network;
    private readonly int _ceiling;
    private IEventLoop? _loop;
    private bool _hasEndedAny;

    public Driver(Network network, Clock clock, int? mostQueriesInFlight)
    {
        _network = network;
        _ceiling = mostQueriesInFlight ?? Limits.QueriesInFlight;
        Clock = clock;
    }

    public Clock Clock { get; }

    public IEventLoop Loop => _loop ??= _network.CreateLoop(Clock, Turn);

    public int Channels => _channels.Count;

    public bool IsDisposed { get; private set; }

    /// <summary>Whether it holds nothing for any exchange.</summary>
    public bool IsIdle => _operations.Count == 0 && _servers.TrueForAll(server => server.UdpCongestion.IsIdle && server.TcpCongestion.IsIdle);

    public NameServer ServerAt(IPEndPoint endPoint)
    {
        using var visit = Enter();
        if (_servers.Find(server => server.EndPoint.Equals(endPoint)) is { } known)
        {
            return known;
        }

        _servers.Add(new(endPoint, this, _ceiling));
        return _servers[^1];
    }

    /// <summary>
    /// Has an operation begun. No caller waits for the lock, which is held through system calls: its holder sees to the operation.
    /// </summary>
    public void Submit(ExchangeOperation operation)
    {
        _inbox.Enqueue(operation);
        ServeInbox();
    }

    public void Admit(ExchangeOperation operation)
    {
        _operations.AddLast(operation.Node);
        MarkDirty(operation);
    }

    public void MarkDirty(ExchangeOperation operation)
    {
        if (!operation.IsDirty)
        {
            operation.IsDirty = true;
            _dirty.Enqueue(operation);
        }
    }

    public LinkedListNode<ServerConnection> Track(ServerConnection channel) => _channels.AddLast(channel);

    public void FlushSoon(ServerConnection channel) => _unflushed.Enqueue(channel);

    public void Cancel(ExchangeOperation operation, CancellationToken token)
    {
        // A token that is cancelled already calls back while the operation begins, which then sees that for itself.
        if (_lock.IsHeldByCurrentThread)
        {
            return;
        }

        using var visit = Enter();
        if (operation.RunsFor(token))
        {
            operation.Exchange.GiveUp();
            MarkDirty(operation);
        }
    }

    public void Dispose()
    {
        using (Enter())
        {
            IsDisposed = true;
            GiveUp(null);
        }

        _loop?.Dispose();
    }

    /// <summary>Takes the lock. Disposing the visit does what has become due, and gives the lock back.</summary>
    private Visit Enter(bool mustFlush = false)
    {
        _lock.Enter();
        return new(this, mustFlush);
    }

    private void ServeInbox()
    {
        while (!_inbox.IsEmpty)
        {
            var hasLock = _lock.TryEnter();
            if (!hasLock)
            {
                return;
            }

            SettleAndRelease(mustFlush: false);
        }
    }

    private void Turn(ReadOnlySpan<ISocketHandler> ready)
    {
        using var visit = Enter(mustFlush: true);
        if (IsDisposed)
        {
            return;
        }

        try
        {
            foreach (var owner in ready)
            {
                owner.Serve();
            }

            RingAlarms(Clock.Now);
        }
        catch (Exception exception)
        {
            GiveUp(exception);
        }
    }

    /// <summary>Ends every exchange. After an exception no one knows which would still end by itself, so each gets it.</summary>
    private void GiveUp(Exception? fault)
    {
        foreach (var operation in _operations)
        {
            operation.Fault = fault;
            operation.Exchange.GiveUp();
            MarkDirty(operation);
        }
    }

    // An operation's alarm is never taken back. It may ring for a later exchange, or for none, which does no harm.
    private void RingAlarms(TimeSpan now)
    {
        while (_alarms.TryPeek(out var operation, out var alarm) && alarm.At <= now)
        {
            _alarms.Dequeue();
            if (alarm.At == operation.AlarmAt)
            {
                operation.AlarmAt = Clock.Never;
                operation.OnAlarm(now);
            }
        }
    }

    // The loop's thread leaves what came meanwhile to its next turn, so that it reads replies in between.
    private void Exit(bool isTurn)
    {
        SettleAndRelease(mustFlush: isTurn);
        if (isTurn && !_inbox.IsEmpty && !IsDisposed && Loop.IsPrompt)
        {
            Loop.WakeBy(TimeSpan.Zero);
            return;
        }

        ServeInbox();
    }

    private void SettleAndRelease(bool mustFlush)
    {
        TimeSpan wakeAt;
        bool hasEndedAny;
        try
        {
            wakeAt = ProcessPending(mustFlush);
        }
        catch (Exception exception)
        {
            GiveUp(exception);
            wakeAt = ProcessPending(mustFlush);
        }
        finally
        {
            hasEndedAny = _hasEndedAny;
            _hasEndedAny = false;
            _lock.Exit();
        }

        _loop?.WakeBy(wakeAt);
        if (hasEndedAny)
        {
            ResumeWalks();
        }
    }

    /// <summary>Does all that follows from the events so far, and says when there will be more to do.</summary>
    private TimeSpan ProcessPending(bool mustFlush)
    {
        var now = Clock.Now;
        for (var left = MostBegunAtOnce; left > 0 && _inbox.TryDequeue(out var submitted); left--)
        {
            submitted.Client.Begin(submitted, now);
        }

        // A lone query leaves at once. Others wait for the loop's next turn, to share a system call.
        var flushes = mustFlush || _operations.Count <= 1 || _loop?.IsPrompt != true;
        do
        {
            FollowTouched(now);
            SendWhatMayGo(now);
            while (flushes && _unflushed.TryDequeue(out var channel))
            {
                channel.Flush();
            }

            while (_channels.Count > Limits.Sockets)
            {
                _channels.First!.Value.Evict();
            }
        } while (_dirty.Count > 0);

        var wakeAt = _unflushed.Count > 0 ? now : Clock.Never;
        foreach (var server in _servers)
        {
            server.Tidy(now);
            wakeAt = Clock.Min(wakeAt, server.WakeAt);
        }

        // Alarms that can ring for nothing would keep the loop's thread alive.
        while (_operations.Count + _channels.Count == 0 && _alarms.TryDequeue(out var operation, out _))
        {
            operation.AlarmAt = Clock.Never;
        }

        return _alarms.TryPeek(out _, out var alarm) ? Clock.Min(alarm.At, wakeAt) : wakeAt;
    }

    private void FollowTouched(TimeSpan now)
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
                End(operation, now);
            }
            else if (operation.Exchange.WakeAt is var wakeAt && wakeAt < operation.AlarmAt)
            {
                operation.AlarmAt = wakeAt;
                _alarms.Enqueue(operation, new(wakeAt));
            }
        }
    }

    // A send that fails at once changes its exchange, whose other calls must follow before any more may go.
    private void SendWhatMayGo(TimeSpan now)
    {
        foreach (var server in _servers)
        {
            while (_dirty.Count == 0)
            {
                var entry = server.UdpCongestion.Release(now) ?? server.TcpCongestion.Release(now);
                if (entry is not QueryTransmitter call)
                {
                    break;
                }

                call.Send(now);
            }
        }
    }

    private void End(ExchangeOperation operation, TimeSpan now)
    {
        _operations.Remove(operation.Node);
        var isAwaited = operation.End(now);
        if (isAwaited)
        {
            _ended.Enqueue(operation);
            _hasEndedAny = true;
        }
    }

    // A walk that is resumed asks again, and that may end at once. The outer loop takes it, so the stack stays flat.
    private void ResumeWalks()
    {
        var outer = Resuming;
        if (outer == this)
        {
            return;
        }

        Resuming = this;
        while (_ended.TryDequeue(out var operation))
        {
            ExceptionGuard.Run(static operation => operation.Resume(), operation);
        }

        Resuming = outer;
    }

    // With types of our own, the queue's code is compiled ahead of time.
    private readonly record struct Alarm(TimeSpan At);

    private sealed class Earliest : IComparer<Alarm>
    {
        public int Compare(Alarm x, Alarm y) => x.At.CompareTo(y.At);
    }

    private readonly ref struct Visit(Driver driver, bool mustFlush) : IDisposable
    {
        public void Dispose() => driver.Exit(mustFlush);
    }
}
