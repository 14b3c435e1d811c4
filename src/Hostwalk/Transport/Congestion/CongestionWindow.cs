using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>How many queries may be in flight to one server. There is no bound until the server has shown a limit.</summary>
/// <remarks>
/// A server at its limit works on the queries that it has, and refuses or drops all that follow. So the sign of a limit is tail
/// drop: a long run of failures while earlier queries are being served, and the number of those is the limit. Failures at a
/// steady share are scattered among answers. A batch of names from a broken zone makes such a run too, so a run only raises a
/// suspicion, and its retries decide: the limit is real if they are answered, and not if they fail again.
/// </remarks>
/// <param name="losses">Knows the server's transmissions.</param>
internal sealed class CongestionWindow(LossDetector losses)
{
    /// <summary>No server is filled by fewer queries than this, so a failure beside fewer is the name's own.</summary>
    public const int LeastLoad = 2;

    // These are the A and AAAA queries of six names. With one name in five broken, chance gives that once in 15,000 names.
    private const int FailuresInARow = 12;
    private const int DecidingMajority = 4;

    // Other programs ask the server too, so some room is left for them. A long backlog is a batch, and leaves more.
    private const double Share = 7.0 / 8;
    private const double ShareOfBacklog = 3.0 / 4;
    private const int LimitsInABacklog = 4;

    // The server may have gained room, so after a while the limit grows by this much for each answer until it shows again.
    private const double Growth = 1.0 / 8;

    private static readonly TimeSpan FirstHold = TimeSpan.FromSeconds(2.5);
    private static readonly TimeSpan LongestHold = TimeSpan.FromSeconds(20);

    private double _limit = double.PositiveInfinity;
    private double _limitShown = double.PositiveInfinity;
    private Transmission? _firstOfRun;
    private long _lastOfRun;
    private int _runLength;
    private Suspicion? _suspicion;
    private TimeSpan _hold = FirstHold;
    private TimeSpan _growsFrom;

    // When a limit turns out false, its backlog leaves as in TCP's slow start. All at once, it would be the next overload.
    private double _slowStart = double.PositiveInfinity;

    public bool HasLimit => double.IsFinite(_limit);

    /// <summary>Whether a query may have to wait for room.</summary>
    public bool IsBounded => HasLimit || double.IsFinite(_slowStart);

    /// <summary>Whether the present limit still awaits the votes of the retries.</summary>
    public bool IsOnTrial => _suspicion is { IsInForce: true };

    /// <summary>The number of the last transmission that was sent before the present limit was known.</summary>
    public long LastBeforeLimit { get; private set; }

    public bool HasRoom(int inFlight, int waiting) =>
        inFlight + 1 <= Math.Min(_slowStart, _limit * (waiting > LimitsInABacklog * _limit ? ShareOfBacklog : Share));

    /// <param name="hasBacklog">Whether the window holds queries back.</param>
    /// <param name="now">The time.</param>
    public void OnAnswer(bool hasBacklog, TimeSpan now)
    {
        _slowStart = hasBacklog ? _slowStart + 1 : double.PositiveInfinity;
        if (hasBacklog && now >= _growsFrom)
        {
            _limit += _limit < 2 * _limitShown ? Growth : 1;
        }

        ActOnSuspicion(now);
    }

    /// <summary>
    /// A query is lost, and none has been answered since it was sent. The window doubles with each round of such losses, since
    /// waiting for room at a server that is down would only put off the turn of the next.
    /// </summary>
    public void OnSilence()
    {
        _limit++;
        _slowStart++;
    }

    /// <summary>A transmission was refused or lost.</summary>
    public void OnFailure(Transmission failed, TimeSpan now)
    {
        if (failed.Number != _lastOfRun + 1 || _firstOfRun?.Number <= LastBeforeLimit || _runLength == 0)
        {
            _firstOfRun = failed;
            _runLength = 0;
        }

        // Broken names are retried together, so retries add to a run only at a server that is known to have a limit.
        _runLength += failed.RetryOf is null || (HasLimit && _suspicion is null) ? 1 : 0;
        _lastOfRun = failed.Number;
        if (_runLength < FailuresInARow || failed.Load < LeastLoad || _suspicion is { IsInForce: false })
        {
            return;
        }

        // Of a limit that is known already, one run takes away half at most. It may owe its small load to broken names.
        var load = Math.Max(_firstOfRun!.Load, failed.Load);
        var limit = HasLimit ? Math.Min(_limit, Math.Max(load, _limitShown / 2)) : load;
        var before = _suspicion?.Before ?? (_limitShown, _hold);
        _suspicion = new(_firstOfRun, limit, before)
        {
            From = _suspicion?.From ?? _firstOfRun.Number,
            Votes = _suspicion?.Votes ?? 0,
        };
        _runLength = 0;
        ActOnSuspicion(now);
    }

    /// <summary>
    /// A transmission has failed for its name. It neither adds to a run nor ends one, and speaks against a limit.
    /// </summary>
    public void OnOwnFailure(Transmission failed)
    {
        _lastOfRun += failed.Number == _lastOfRun + 1 ? 1 : 0;
        if (failed.RetryOf is { } earlier)
        {
            Vote(earlier, -1);
        }
    }

    /// <summary>A retry was answered, so the failure before it was a passing one.</summary>
    public void OnRetryAnswered(Transmission retry) => Vote(retry.RetryOf!, +1);

    /// <summary>A retry has failed too. That speaks against a limit if it was sent within that limit.</summary>
    public void OnRetryFailed(Transmission retry)
    {
        if (IsOnTrial && retry.Number > LastBeforeLimit)
        {
            Vote(-1);
        }
    }

    /// <summary>A transmission that seemed lost was only slow.</summary>
    public void OnLateAnswer(Transmission late) => Vote(late, late.Load >= LeastLoad ? -1 : 0);

    private void Vote(Transmission failed, int vote)
    {
        if (
            _suspicion is { } suspicion
            && failed.Number >= suspicion.From
            && (!suspicion.IsInForce || failed.Number <= LastBeforeLimit)
        )
        {
            Vote(vote);
        }
    }

    private void Vote(int vote)
    {
        var suspicion = _suspicion!;
        suspicion.Votes += vote;
        if (suspicion.Votes <= -DecidingMajority)
        {
            _slowStart = suspicion.IsInForce ? 2 * _limit : _slowStart;
            (_limitShown, _hold) = suspicion.Before;
            _limit = _limitShown;
        }

        _suspicion =
            suspicion.Votes <= -DecidingMajority || (suspicion.IsInForce && suspicion.Votes >= DecidingMajority)
                ? null
                : suspicion;
    }

    // The queries ahead of a run may be silent names, which fill nothing. So a suspicion counts once half of them are answered.
    private void ActOnSuspicion(TimeSpan now)
    {
        if (_suspicion is not { IsInForce: false } suspicion || !losses.HadCompany(suspicion.First, suspicion.First.Load / 2))
        {
            return;
        }

        // A limit that is found again is held for longer, since each search for more room crowds the other programs out.
        _hold = double.IsFinite(suspicion.Before.Limit) ? Clock.Min(2 * suspicion.Before.Hold, LongestHold) : FirstHold;
        _growsFrom = now + _hold;
        _limit = suspicion.Limit;
        _limitShown = suspicion.Limit;
        LastBeforeLimit = losses.Newest;
        suspicion.IsInForce = true;
    }

    /// <param name="First">The first transmission of the last run.</param>
    /// <param name="Limit">What the limit is, if it is real.</param>
    /// <param name="Before">What was known before, and holds again if it is not.</param>
    private sealed record Suspicion(Transmission First, double Limit, (double Limit, TimeSpan Hold) Before)
    {
        /// <summary>The number of the first transmission whose retry has a vote.</summary>
        public long From { get; init; }

        /// <summary>The retries that were answered, less those that failed.</summary>
        public int Votes { get; set; }

        public bool IsInForce { get; set; }
    }
}
