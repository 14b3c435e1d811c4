using Hostwalk.Threading;

namespace Hostwalk.Congestion;

/// <summary>
/// Decides when queries may go to one server. A server without room refuses, fails or drops them, but so does one that has
/// trouble with a name. So a query that is turned away in a crowd is tried again when a place has come free. Only if it is
/// answered then was the crowd at fault, and only then are other queries held back.
/// </summary>
/// <param name="ceiling">The most queries that may be out.</param>
/// <param name="widest">The most of them that may be recent. Older ones are in trouble, which must not hold up others.</param>
/// <param name="health">The server's.</param>
internal sealed class CongestionController(int ceiling, int widest, ServerHealth health)
{
    private const int MostRefusals = 3;
    private const int MostExcuses = 6;
    private const int FewestInACrowd = 8;

    private static readonly TimeSpan ShortestPatience = TimeSpan.FromSeconds(1);

    private readonly LinkedList<CongestionEntry> _waiting = [];
    private readonly LinkedList<CongestionEntry> _lost = [];
    private readonly LinkedList<CongestionEntry> _refused = [];
    private readonly LinkedList<CongestionEntry> _recent = [];
    private readonly CongestionWindow _window = new(widest);
    private readonly RefusedZones _zones = new();
    private int _out;
    private int _freePlaces;
    private int _crowdAtRefusal;
    private long _answers;
    private long _losses;
    private long _sent;
    private long _newestAnswered;
    private TimeSpan _answeredAt;

    /// <summary>When a query that is held back may go without another event.</summary>
    public TimeSpan WakeAt => HoldsAny && _recent.First is { } oldest ? oldest.Value.Departure.At + Patience : Clock.Never;

    public bool IsIdle => _out == 0 && !HoldsAny;

    private bool HoldsAny => _waiting.Count + _lost.Count + _refused.Count > 0;

    private TimeSpan Patience => Clock.Max(ShortestPatience, health.Rtt.Rto);

    /// <summary>A query wants to go, for the first time or again.</summary>
    public void Enter(CongestionEntry entry)
    {
        Unlist(entry);
        if (!entry.IsOut)
        {
            _waiting.AddLast(entry.Node);
            return;
        }

        _losses++;
        entry.Losses++;
        entry.LostDeparture = entry.Departure;
        entry.Overtakers = _answers - entry.Departure.Answers;
        _lost.AddLast(entry.Node);
        _window.Shrink();
    }

    /// <summary>Whether a lost datagram is put down to the pace, and so costs its query none of its time.</summary>
    public bool Excuses(CongestionEntry entry, TimeSpan now) => _window.IsNarrow(now) && entry.Losses <= MostExcuses;

    /// <summary>
    /// When the server last answered, if a query seems to wait in its queue: it works through a crowd, and has answered nothing
    /// that left later.
    /// </summary>
    public TimeSpan? QueueMovedAt(CongestionEntry entry) =>
        entry.LeftInACrowd && _newestAnswered < entry.Number && _answers > entry.Departure.Answers ? _answeredAt : null;

    /// <summary>The next query that may go, which then counts as sent.</summary>
    public CongestionEntry? Release(TimeSpan now)
    {
        if (!HoldsAny)
        {
            return null;
        }

        ForgetOverdue(now);
        if (Choose(now) is not { } entry)
        {
            return null;
        }

        if (entry.Node.List == _refused)
        {
            _freePlaces = Math.Max(0, _freePlaces - 1);
        }

        Unlist(entry);
        if (!entry.IsOut || _window.IsNarrow(now))
        {
            _recent.AddLast(entry.Node);
        }

        _out += entry.IsOut ? 0 : 1;
        _sent++;
        entry.IsOut = true;
        entry.Number = _sent;
        entry.LeftInACrowd = _out > FewestInACrowd;
        entry.Departure = new(now, _answers, _losses);
        return entry;
    }

    /// <summary>The server has dealt with the message of this number, which may be a resend.</summary>
    public void Answered(CongestionEntry entry, long number, bool tookResend, TimeSpan now)
    {
        _answers++;
        _answeredAt = now;
        _newestAnswered = Math.Max(_newestAnswered, number);
        _zones.Answered(entry.Name);
        if (entry.Partner is { } partner)
        {
            partner.Departure = partner.Departure with { Answers = partner.Departure.Answers + 1 };
        }

        if (entry.Refusals > 0)
        {
            _window.NarrowTo(_crowdAtRefusal, now);
            RequeueRefused();
        }
        else if (tookResend && WasCrowdedOut(entry, now))
        {
            _window.NarrowTo(Math.Min(entry.Overtakers, _window.WidthAt(now) / 2), now);
        }
        else if (HoldsAny)
        {
            _window.Widen(now);
        }
    }

    /// <summary>The server has turned a query away. True if that may be for want of room, so that it will go again.</summary>
    public bool TakeBack(CongestionEntry entry, QueryOutcome outcome, TimeSpan now)
    {
        if (_zones.Explains(entry.Name, outcome, now))
        {
            Leave(entry);
            return false;
        }

        ForgetOverdue(now);
        if (entry.Refusals == MostRefusals || !HadCompany(entry))
        {
            _zones.Refused(entry.Name, outcome, now);
            _freePlaces += _refused.Count(other => _zones.Explains(other.Name, outcome, now));
            Leave(entry);
            return false;
        }

        Unseat(entry);
        entry.Refusals++;
        _refused.AddFirst(entry.Node);
        _crowdAtRefusal = _recent.Count;
        _window.Shrink();
        return true;
    }

    /// <summary>A query has ended, in whatever way.</summary>
    public void Leave(CongestionEntry entry)
    {
        var hadPlace = entry.Node.List == _recent;
        Unseat(entry);
        entry.Refusals = 0;
        entry.Losses = 0;
        entry.Overtakers = 0;
        _freePlaces = Math.Min(_refused.Count, _freePlaces + (hadPlace ? 1 : 0));
    }

    private static void Unlist(CongestionEntry entry) => entry.Node.List?.Remove(entry.Node);

    private void Unseat(CongestionEntry entry)
    {
        Unlist(entry);
        _out -= entry.IsOut ? 1 : 0;
        entry.IsOut = false;
    }

    private CongestionEntry? Choose(TimeSpan now)
    {
        var isUnderCeiling = _out < ceiling;
        if (_refused.First is { } refused && isUnderCeiling && (_freePlaces > 0 || _recent.Count == 0))
        {
            return refused.Value;
        }

        if (_recent.Count >= _window.WidthAt(now))
        {
            return _window.IsNarrow(now) ? null : _lost.First?.Value;
        }

        return _lost.First?.Value ?? (isUnderCeiling ? _waiting.First?.Value : null);
    }

    private void ForgetOverdue(TimeSpan now)
    {
        while (_recent.First is { } oldest && now >= oldest.Value.Departure.At + Patience)
        {
            _recent.RemoveFirst();
            _freePlaces = Math.Min(_refused.Count, _freePlaces + 1);
        }
    }

    // Only queries that were sent before it can have taken its place.
    private bool HadCompany(CongestionEntry entry)
    {
        var oldest = _recent.First?.Value == entry.Partner ? _recent.First?.Next : _recent.First;
        var isBehindAnother = entry.Node.List == _recent && oldest != entry.Node;
        return isBehindAnother || _answers > entry.Departure.Answers;
    }

    // A datagram or two may be lost on any network, and all of them in an outage. A server at its limit answers some.
    private bool WasCrowdedOut(CongestionEntry entry, TimeSpan now)
    {
        var many = Math.Max(Math.Min(FewestInACrowd, _window.WidthAt(now) / 2), entry.Overtakers / 4);
        return entry.Overtakers > 0 && entry.LostDeparture.At > _window.NarrowedAt && _losses - entry.LostDeparture.Losses >= many;
    }

    private void RequeueRefused()
    {
        _freePlaces = 0;
        while (_refused.First is { } node)
        {
            _refused.Remove(node);
            _waiting.AddFirst(node);
            node.Value.Refusals = 0;
        }
    }
}
