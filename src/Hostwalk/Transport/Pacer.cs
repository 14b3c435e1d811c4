using Hostwalk.Platform;

namespace Hostwalk.Transport;

/// <summary>
/// Decides when queries may go to one server. A server without room refuses, fails or drops them, but so does one that has
/// trouble with a name. So a query that is turned away in a crowd is tried again when a place has come free. Only if it is
/// answered then was the crowd at fault, and only then are other queries held back.
/// </summary>
/// <param name="ceiling">The most queries that may be out.</param>
/// <param name="widest">The most of them that may be recent. Older ones are in trouble, which must not hold up others.</param>
/// <param name="health">The server's.</param>
internal sealed class Pacer(int ceiling, int widest, ServerHealth health)
{
    private const int MostRefusals = 3;
    private const int MostExcuses = 6;
    private const int FewestInACrowd = 8;

    private static readonly TimeSpan ShortestPatience = TimeSpan.FromSeconds(1);

    private readonly LinkedList<Seat> _waiting = [];
    private readonly LinkedList<Seat> _lost = [];
    private readonly LinkedList<Seat> _refused = [];
    private readonly LinkedList<Seat> _recent = [];
    private readonly Window _window = new(widest);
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

    private TimeSpan Patience => Clock.Max(ShortestPatience, health.ResendDelay);

    /// <summary>A query wants to go, for the first time or again.</summary>
    public void Enter(Seat seat)
    {
        Unlist(seat);
        if (!seat.IsOut)
        {
            _waiting.AddLast(seat.Node);
            return;
        }

        _losses++;
        seat.Losses++;
        seat.LostDeparture = seat.Departure;
        seat.Overtakers = _answers - seat.Departure.Answers;
        _lost.AddLast(seat.Node);
        _window.Shrink();
    }

    /// <summary>Whether a lost datagram is put down to the pace, and so costs its query none of its time.</summary>
    public bool Excuses(Seat seat, TimeSpan now) => _window.IsNarrow(now) && seat.Losses <= MostExcuses;

    /// <summary>
    /// When the server last answered, if a query seems to wait in its queue: it works through a crowd, and has answered nothing
    /// that left later.
    /// </summary>
    public TimeSpan? QueueMovedAt(Seat seat) =>
        seat.LeftInACrowd && _newestAnswered < seat.Number && _answers > seat.Departure.Answers ? _answeredAt : null;

    /// <summary>The next query that may go, which then counts as sent.</summary>
    public Seat? Release(TimeSpan now)
    {
        if (!HoldsAny)
        {
            return null;
        }

        ForgetOverdue(now);
        if (Choose(now) is not { } seat)
        {
            return null;
        }

        if (seat.Node.List == _refused)
        {
            _freePlaces = Math.Max(0, _freePlaces - 1);
        }

        Unlist(seat);
        if (!seat.IsOut || _window.IsNarrow(now))
        {
            _recent.AddLast(seat.Node);
        }

        _out += seat.IsOut ? 0 : 1;
        _sent++;
        seat.IsOut = true;
        seat.Number = _sent;
        seat.LeftInACrowd = _out > FewestInACrowd;
        seat.Departure = new(now, _answers, _losses);
        return seat;
    }

    /// <summary>The server has dealt with the message of this number, which may be a resend.</summary>
    public void Answered(Seat seat, long number, bool tookResend, TimeSpan now)
    {
        _answers++;
        _answeredAt = now;
        _newestAnswered = Math.Max(_newestAnswered, number);
        _zones.Answered(seat.Name);
        if (seat.Partner is { } partner)
        {
            partner.Departure = partner.Departure with { Answers = partner.Departure.Answers + 1 };
        }

        if (seat.Refusals > 0)
        {
            _window.NarrowTo(_crowdAtRefusal, now);
            RequeueRefused();
        }
        else if (tookResend && WasCrowdedOut(seat, now))
        {
            _window.NarrowTo(Math.Min(seat.Overtakers, _window.WidthAt(now) / 2), now);
        }
        else if (HoldsAny)
        {
            _window.Widen(now);
        }
    }

    /// <summary>The server has turned a query away. True if that may be for want of room, so that it will go again.</summary>
    public bool TakeBack(Seat seat, QueryOutcome outcome, TimeSpan now)
    {
        if (_zones.Explains(seat.Name, outcome, now))
        {
            Leave(seat);
            return false;
        }

        ForgetOverdue(now);
        if (seat.Refusals == MostRefusals || !HadCompany(seat))
        {
            _zones.Refused(seat.Name, outcome, now);
            _freePlaces += _refused.Count(other => _zones.Explains(other.Name, outcome, now));
            Leave(seat);
            return false;
        }

        Unseat(seat);
        seat.Refusals++;
        _refused.AddFirst(seat.Node);
        _crowdAtRefusal = _recent.Count;
        _window.Shrink();
        return true;
    }

    /// <summary>A query has ended, in whatever way.</summary>
    public void Leave(Seat seat)
    {
        var hadPlace = seat.Node.List == _recent;
        Unseat(seat);
        seat.Refusals = 0;
        seat.Losses = 0;
        seat.Overtakers = 0;
        _freePlaces = Math.Min(_refused.Count, _freePlaces + (hadPlace ? 1 : 0));
    }

    private static void Unlist(Seat seat) => seat.Node.List?.Remove(seat.Node);

    private void Unseat(Seat seat)
    {
        Unlist(seat);
        _out -= seat.IsOut ? 1 : 0;
        seat.IsOut = false;
    }

    private Seat? Choose(TimeSpan now)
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
    private bool HadCompany(Seat seat)
    {
        var oldest = _recent.First?.Value == seat.Partner ? _recent.First?.Next : _recent.First;
        var isBehindAnother = seat.Node.List == _recent && oldest != seat.Node;
        return isBehindAnother || _answers > seat.Departure.Answers;
    }

    // A datagram or two may be lost on any network, and all of them in an outage. A server at its limit answers some.
    private bool WasCrowdedOut(Seat seat, TimeSpan now)
    {
        var many = Math.Max(Math.Min(FewestInACrowd, _window.WidthAt(now) / 2), seat.Overtakers / 4);
        return seat.Overtakers > 0 && seat.LostDeparture.At > _window.NarrowedAt && _losses - seat.LostDeparture.Losses >= many;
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
