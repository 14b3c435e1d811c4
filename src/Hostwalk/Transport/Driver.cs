using System.Collections.Concurrent;
using Hostwalk.Platform;

namespace Hostwalk.Transport;

/// <summary>
/// Owns a resolver's sockets and its clock, and drives every exchange. All in this folder changes under its one lock. An
/// event only tells its exchange and marks the errand; what follows from it is done afterwards, so nothing is re-entered.
/// </summary>
internal sealed class Driver : IDisposable
{
    private const int MostBegunAtOnce = 256;

    [ThreadStatic]
    private static Driver? Resuming;

    private readonly Lock _lock = new();
    private readonly List<NameServer> _servers = [];
    private readonly LinkedList<Channel> _channels = [];
    private readonly LinkedList<Errand> _errands = [];
    private readonly Queue<Errand> _touched = new();
    private readonly Queue<Channel> _unflushed = new();
    private readonly PriorityQueue<Errand, Alarm> _alarms = new(initialCapacity: 16, new Earliest());
    private readonly ConcurrentQueue<Errand> _ended = new();
    private readonly ConcurrentQueue<Errand> _inbox = new();
    private readonly Network _network;
    private readonly int _ceiling;
    private ILoop? _loop;
    private bool _hasEndedAny;

    public Driver(Network network, Clock clock, int? mostQueriesInFlight)
    {
        _network = network;
        _ceiling = mostQueriesInFlight ?? Limits.QueriesInFlight;
        Clock = clock;
    }

    public Clock Clock { get; }

    public ILoop Loop => _loop ??= _network.CreateLoop(Clock, Turn);

    public int Channels => _channels.Count;

    public bool IsDisposed { get; private set; }

    /// <summary>Whether it holds nothing for any exchange.</summary>
    public bool IsIdle => _errands.Count == 0 && _servers.TrueForAll(server => server.UdpPacer.IsIdle && server.TcpPacer.IsIdle);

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
    /// Has an errand begun. No caller waits for the lock, which is held through system calls: its holder sees to the errand.
    /// </summary>
    public void Submit(Errand errand)
    {
        _inbox.Enqueue(errand);
        ServeInbox();
    }

    public void Admit(Errand errand)
    {
        _errands.AddLast(errand.Node);
        Touch(errand);
    }

    public void Touch(Errand errand)
    {
        if (!errand.IsTouched)
        {
            errand.IsTouched = true;
            _touched.Enqueue(errand);
        }
    }

    public LinkedListNode<Channel> Track(Channel channel) => _channels.AddLast(channel);

    public void FlushSoon(Channel channel) => _unflushed.Enqueue(channel);

    public void Cancel(Errand errand, CancellationToken token)
    {
        // A token that is cancelled already calls back while the errand begins, which then sees that for itself.
        if (_lock.IsHeldByCurrentThread)
        {
            return;
        }

        using var visit = Enter();
        if (errand.RunsFor(token))
        {
            errand.Exchange.GiveUp();
            Touch(errand);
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

    private void Turn(ReadOnlySpan<ILinkOwner> ready)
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
        foreach (var errand in _errands)
        {
            errand.Fault = fault;
            errand.Exchange.GiveUp();
            Touch(errand);
        }
    }

    // An errand's alarm is never taken back. It may ring for a later exchange, or for none, which does no harm.
    private void RingAlarms(TimeSpan now)
    {
        while (_alarms.TryPeek(out var errand, out var alarm) && alarm.At <= now)
        {
            _alarms.Dequeue();
            if (alarm.At == errand.AlarmAt)
            {
                errand.AlarmAt = Clock.Never;
                errand.OnAlarm(now);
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
            wakeAt = Settle(mustFlush);
        }
        catch (Exception exception)
        {
            GiveUp(exception);
            wakeAt = Settle(mustFlush);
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
    private TimeSpan Settle(bool mustFlush)
    {
        var now = Clock.Now;
        for (var left = MostBegunAtOnce; left > 0 && _inbox.TryDequeue(out var submitted); left--)
        {
            submitted.Client.Begin(submitted, now);
        }

        // A lone query leaves at once. Others wait for the loop's next turn, to share a system call.
        var flushes = mustFlush || _errands.Count <= 1 || _loop?.IsPrompt != true;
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
        } while (_touched.Count > 0);

        var wakeAt = _unflushed.Count > 0 ? now : Clock.Never;
        foreach (var server in _servers)
        {
            server.Tidy(now);
            wakeAt = Clock.Min(wakeAt, server.WakeAt);
        }

        // Alarms that can ring for nothing would keep the loop's thread alive.
        while (_errands.Count + _channels.Count == 0 && _alarms.TryDequeue(out var errand, out _))
        {
            errand.AlarmAt = Clock.Never;
        }

        return _alarms.TryPeek(out _, out var alarm) ? Clock.Min(alarm.At, wakeAt) : wakeAt;
    }

    private void FollowTouched(TimeSpan now)
    {
        while (_touched.TryDequeue(out var errand))
        {
            errand.IsTouched = false;
            if (errand.Node.List is null)
            {
                continue;
            }

            errand.Follow(now);
            if (errand.Exchange.HasEnded)
            {
                End(errand, now);
            }
            else if (errand.Exchange.WakeAt is var wakeAt && wakeAt < errand.AlarmAt)
            {
                errand.AlarmAt = wakeAt;
                _alarms.Enqueue(errand, new(wakeAt));
            }
        }
    }

    // A send that fails at once changes its exchange, whose other calls must follow before any more may go.
    private void SendWhatMayGo(TimeSpan now)
    {
        foreach (var server in _servers)
        {
            while (_touched.Count == 0)
            {
                var seat = server.UdpPacer.Release(now) ?? server.TcpPacer.Release(now);
                if (seat is not Call call)
                {
                    break;
                }

                call.Send(now);
            }
        }
    }

    private void End(Errand errand, TimeSpan now)
    {
        _errands.Remove(errand.Node);
        var isAwaited = errand.End(now);
        if (isAwaited)
        {
            _ended.Enqueue(errand);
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
        while (_ended.TryDequeue(out var errand))
        {
            Shield.Run(static errand => errand.Resume(), errand);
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
