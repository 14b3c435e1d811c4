using Hostwalk.Threading;

namespace Hostwalk.Congestion;

/// <summary>
/// Says when a retry may go to one server: a congestion window with slow start and additive increase, as in TCP (RFC 5681), but
/// for retries alone. A first query does not wait for it, so no look-up is later than it would be without this class.
/// </summary>
/// <remarks>
/// A server at its limit works on the queries that it has, and refuses or drops all that follow. So the evidence of load is tail
/// drop: three messages in a row fail while earlier ones were accepted, and the number of those is the limit. Failures at a
/// steady share are scattered among answers, and a server that fails everything has accepted nothing.
/// </remarks>
internal sealed class CongestionWindow(RttEstimator rtt)
{
    // One name's A and AAAA fail together, so two prove nothing.
    private const int FailuresInARow = 3;

    // While first queries are failing too, retries take only this share of the places from them.
    private const double ShareUnderContention = 0.125;

    private static readonly TimeSpan ShortestMemory = TimeSpan.FromSeconds(2);

    private double _size;
    private int _slowStartThreshold;
    private int _failuresInARow;
    private long _lastFailed;
    private long _limitShownBy;
    private TimeSpan _congestedUntil;
    private TimeSpan _contendedUntil;

    /// <summary>How long evidence holds. It must outlast the round trip of a query that waited for one.</summary>
    public TimeSpan Memory => Clock.Max(ShortestMemory, 2 * rtt.Rto);

    /// <summary>Until when waiting is known to help, since a retry was answered while the server was congested.</summary>
    public TimeSpan ConfirmedUntil { get; private set; }

    public bool IsCongested(TimeSpan now) => now < _congestedUntil;

    public bool HasRoom(int inFlight, int retriesInFlight, TimeSpan now)
    {
        var isOverShare = now < _contendedUntil && retriesInFlight >= _size * ShareUnderContention;
        return inFlight < (int)_size && !isOverShare;
    }

    /// <summary>The next moment at which <see cref="HasRoom"/> may change without an event.</summary>
    public TimeSpan NextChange(TimeSpan now) => now < _contendedUntil ? _contendedUntil : _congestedUntil;

    public void OnAnswer(Transmission transmission, bool areRetriesWaiting, TimeSpan now)
    {
        if (!IsCongested(now))
        {
            return;
        }

        if (transmission.IsRetry)
        {
            ConfirmedUntil = now + Memory;
            _congestedUntil = ConfirmedUntil;
        }

        if (areRetriesWaiting)
        {
            _size += _size < _slowStartThreshold ? 1 : 1 / _size;
        }
    }

    /// <param name="transmission">It was refused or lost.</param>
    /// <param name="accepted">How many the server was at work on when it came.</param>
    /// <param name="now">The time.</param>
    public void OnFailure(Transmission transmission, int accepted, TimeSpan now)
    {
        _failuresInARow = transmission.Number == _lastFailed + 1 ? _failuresInARow + 1 : 1;
        _lastFailed = transmission.Number;
        var isTailDrop = _failuresInARow >= FailuresInARow;
        if (isTailDrop && transmission.Number < _limitShownBy)
        {
            // It was counted as accepted, but the server's socket has dropped it. Slow start must not aim for its place.
            _slowStartThreshold--;
        }

        if (accepted == 0)
        {
            return;
        }

        var wasPaced = transmission.IsRetry && IsCongested(now);
        if (wasPaced)
        {
            _size = Math.Min(_size, accepted);
        }
        else if (isTailDrop)
        {
            _size = accepted;
            _slowStartThreshold = accepted;
            _limitShownBy = transmission.Number;
            _congestedUntil = now + Memory;
            _contendedUntil = now + rtt.Rto;
        }
    }
}
