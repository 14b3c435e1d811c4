using Hostwalk.Threading;

namespace Hostwalk.Congestion;

/// <summary>A query, as the <see cref="CongestionController"/> knows it.</summary>
internal abstract class CongestionEntry
{
    /// <summary>Its place in line, while it waits to be sent.</summary>
    public LinkedListNode<CongestionEntry>? Place { get; set; }

    /// <summary>Whether it counts towards the ceiling: from its first transmission to its end.</summary>
    public bool IsAdmitted { get; set; }

    /// <summary>Whether its next transmission is a retry.</summary>
    public bool IsRetry { get; set; }

    /// <summary>Retries go in this order, so one that fails again keeps its place. Zero until it first waits.</summary>
    public long Ticket { get; set; }

    public TimeSpan WaitingSince { get; set; }
}

/// <summary>
/// The queries that wait to go to one server. A first query waits only for the ceiling, and a retry for the
/// <see cref="CongestionWindow"/>. It has no lock, timer or socket, and is told the time.
/// </summary>
/// <param name="ceiling">The most queries that may await a reply.</param>
/// <param name="rtt">The server's.</param>
internal sealed class CongestionController(int ceiling, RttEstimator rtt)
{
    private readonly LinkedList<CongestionEntry> _unadmitted = [];
    private readonly LinkedList<CongestionEntry> _retries = [];
    private readonly CongestionWindow _window = new(rtt);
    private int _admitted;
    private long _tickets;
    private TimeSpan _lastLossAt = TimeSpan.MinValue;
    private TimeSpan _pausedUntil;

    public LossDetector Losses { get; } = new(rtt);

    public bool IsIdle => _admitted == 0 && _unadmitted.Count == 0 && Losses.InFlight == 0;

    /// <summary>Whether failures now look like the server's limit.</summary>
    public bool IsCongested(TimeSpan now) => _window.IsCongested(now);

    /// <summary>Whether retries are being answered while it is congested.</summary>
    public bool IsDraining(TimeSpan now) => now < _window.ConfirmedUntil;

    public bool IsPaused(TimeSpan now) => now < _pausedUntil;

    /// <summary>When to call <see cref="Release"/> even without an event.</summary>
    public TimeSpan WakeAt(TimeSpan now)
    {
        if (_retries.First is not { Value: var next })
        {
            return Losses.NextLossAt;
        }

        var change = IsPaused(now) ? _pausedUntil : _window.NextChange(now);
        return Clock.Min(Losses.NextLossAt, Clock.Min(change, WaitEndsAt(next)));
    }

    /// <summary>A query wants to be sent. If it was waiting already, it starts anew.</summary>
    public void Enqueue(CongestionEntry entry, bool isRetry, TimeSpan now)
    {
        Unlist(entry);
        entry.IsRetry = isRetry;
        if (entry.IsAdmitted && isRetry)
        {
            AddRetry(entry, now);
        }
        else
        {
            Remove(entry);
            entry.Place = _unadmitted.AddLast(entry);
        }
    }

    /// <summary>A query has ended, in whatever way.</summary>
    public void Remove(CongestionEntry entry)
    {
        Unlist(entry);
        _admitted -= entry.IsAdmitted ? 1 : 0;
        entry.IsAdmitted = false;
    }

    /// <summary>The next query that may go. The caller sends it, and adds it to <see cref="Losses"/>.</summary>
    public CongestionEntry? Release(TimeSpan now)
    {
        while (_admitted < ceiling && _unadmitted.First is { Value: var entry })
        {
            Unlist(entry);
            entry.IsAdmitted = true;
            _admitted++;
            if (!entry.IsRetry)
            {
                return entry;
            }

            AddRetry(entry, now);
        }

        if (_retries.First is not { Value: var retry } || !MayRetry(retry, now))
        {
            return null;
        }

        Unlist(retry);
        return retry;
    }

    public void DetectLosses(TimeSpan now)
    {
        while (Losses.NextLossAt <= now)
        {
            _lastLossAt = now;
            OnFailure(Losses.Oldest()!, now);
        }
    }

    public void OnAnswer(Transmission transmission, TimeSpan now)
    {
        _pausedUntil = TimeSpan.Zero;
        Losses.OnAnswer(transmission, now);
        _window.OnAnswer(transmission, areRetriesWaiting: _retries.Count > 0, now);
    }

    /// <summary>The server has replied REFUSED or SERVFAIL. True if that may have been for want of room.</summary>
    public bool OnRefusal(Transmission transmission, TimeSpan now)
    {
        var accepted = transmission.IsInFlight ? OnFailure(transmission, now) : 0;

        // What was taken for lost may only be slow, and still fill the server. So retries pause until an answer comes.
        var mayBeFull = accepted == 0 && _lastLossAt > Losses.LastAnswerAt;
        if (mayBeFull)
        {
            _pausedUntil = now + rtt.Rto;
        }

        return IsCongested(now) && (accepted > 0 || mayBeFull);
    }

    /// <summary>A retry stops waiting once no retry has been answered for <see cref="CongestionWindow.Memory"/>.</summary>
    public TimeSpan WaitEndsAt(CongestionEntry retry) => Clock.Max(retry.WaitingSince + _window.Memory, _window.ConfirmedUntil);

    private static void Unlist(CongestionEntry entry)
    {
        entry.Place?.List!.Remove(entry.Place);
        entry.Place = null;
    }

    private bool MayRetry(CongestionEntry retry, TimeSpan now)
    {
        if (!IsCongested(now) || now >= WaitEndsAt(retry))
        {
            return true;
        }

        return !IsPaused(now) && _window.HasRoom(Losses.InFlight, Losses.RetriesInFlight, now);
    }

    private int OnFailure(Transmission transmission, TimeSpan now)
    {
        var accepted = Losses.OnFailure(transmission);
        _window.OnFailure(transmission, accepted, now);
        return accepted;
    }

    private void AddRetry(CongestionEntry entry, TimeSpan now)
    {
        if (entry.Ticket == 0)
        {
            _tickets++;
            entry.Ticket = _tickets;
            entry.WaitingSince = now;
        }

        var later = entry.Ticket == _tickets ? null : _retries.First;
        while (later?.Value.Ticket < entry.Ticket)
        {
            later = later.Next;
        }

        entry.Place = later is null ? _retries.AddLast(entry) : _retries.AddBefore(later, entry);
    }
}
