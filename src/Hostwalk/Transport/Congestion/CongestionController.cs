using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>A query, as the <see cref="CongestionController"/> knows it.</summary>
internal abstract class CongestionEntry
{
    /// <summary>The search domain that made its name; null if none did.</summary>
    public abstract string? Suffix { get; }

    /// <summary>Its place in line, while it waits to be sent.</summary>
    public LinkedListNode<CongestionEntry>? Place { get; set; }

    /// <summary>Whether it counts towards the ceiling: from its first transmission to its end.</summary>
    public bool IsAdmitted { get; set; }

    /// <summary>The last of its transmissions that failed while the server was under load; null if none has.</summary>
    public Transmission? Failed { get; set; }

    /// <summary>How many of its transmissions have failed under load, since the server last showed a limit.</summary>
    public int Failures { get; set; }

    /// <summary>How often it has been given another try or more time for such a failure.</summary>
    public int Retries { get; set; }

    public TimeSpan WaitingSince { get; set; }
}

/// <summary>The queries that wait to go to one server. It has no lock, timer or socket, and is told the time.</summary>
/// <remarks>
/// A query waits in up to three lines. It is admitted under the ceiling, and then goes when the <see cref="CongestionWindow"/>
/// has room. If it fails while the server is at work on others of ours, that is no verdict: it waits until those have ended,
/// and then for the window again.
/// </remarks>
internal sealed class CongestionController
{
    // A failure stands once it has come this often, a round trip apart, with no new limit to explain it.
    private const int FailuresForAVerdict = 4;
    private const int MostRetries = 16;
    private const int VerdictsToTrust = 16;
    private const double MostLoadBeforeLull = 1.5;
    private const double ShareOfLoadInLull = 3.0 / 4;

    // The newest query goes first, so that a server which cannot keep up answers some callers in time, and not all of them late.
    // One that has waited for this long is passed no more.
    private static readonly TimeSpan LongestPassedOver = TimeSpan.FromSeconds(5);

    private readonly LinkedList<CongestionEntry> _unadmitted = [];
    private readonly LinkedList<CongestionEntry> _failed = [];
    private readonly LinkedList<CongestionEntry> _ready = [];
    private readonly RefusedSuffixes _refusedSuffixes = new();
    private readonly CongestionWindow _window;
    private readonly int _ceiling;
    private readonly RttEstimator _rtt;
    private int _admitted;
    private long _verdictsInARow;
    private TimeSpan? _lullEndsAt;

    /// <param name="ceiling">The most queries that may await a reply.</param>
    /// <param name="rtt">The server's.</param>
    public CongestionController(int ceiling, RttEstimator rtt)
    {
        _ceiling = ceiling;
        _rtt = rtt;
        Losses = new(rtt);
        _window = new(Losses);
    }

    public LossDetector Losses { get; }

    public bool IsIdle => _admitted == 0 && _unadmitted.Count == 0 && Losses.InFlight == 0;

    /// <summary>When to call <see cref="Release"/> even without an event.</summary>
    public TimeSpan WakeAt => Clock.Min(Losses.NextLossAt, _lullEndsAt ?? NextRetryAt);

    // A retry waits until the queries that were ahead of its failure have freed their places. If the server has answered a later
    // one, those that take longer than usual are not waited for.
    private TimeSpan NextRetryAt
    {
        get
        {
            if (_failed.First is not { Value.Failed: { } failed })
            {
                return Clock.Never;
            }

            if (Losses.Oldest() is not { } oldest || oldest.Number > failed.Number)
            {
                return TimeSpan.Zero;
            }

            return Losses.IsOvertaken(oldest) ? failed.SentAt + _rtt.Usual : Clock.Never;
        }
    }

    /// <summary>A query begins a turn at this server. If it was waiting already, it starts anew.</summary>
    public void Add(CongestionEntry entry)
    {
        Remove(entry);
        entry.Failed = null;
        entry.Failures = 0;
        entry.Retries = 0;
        entry.Place = _unadmitted.AddLast(entry);
    }

    /// <summary>Has a query sent again whose transmission was refused or lost, if our own load may have caused that.</summary>
    /// <returns>False if the failure is the server's verdict.</returns>
    public bool TryRetry(CongestionEntry entry, Transmission failed)
    {
        var isUnderLoad = failed.Load >= CongestionWindow.LeastLoad;
        if (!isUnderLoad)
        {
            NoteFailedRetry(failed);
            return false;
        }

        var isExcused = entry.Failed is { } earlier && IsExplainedByLimit(earlier);
        entry.Failures = (isExcused ? 0 : entry.Failures) + (IsExplainedByLimit(failed) ? 0 : 1);
        entry.Failed = failed;
        if (entry.Failures >= FailuresForAVerdict || entry.Retries >= MostRetries)
        {
            NoteFailedRetry(failed);
            _verdictsInARow++;
            return false;
        }

        entry.Retries++;
        Unlist(entry);
        entry.Place = _failed.AddLast(entry);
        return true;
    }

    /// <summary>The same for a refusal, which stands at once in a search domain where all others have stood.</summary>
    public bool TryRetryRefused(CongestionEntry entry, Transmission refused)
    {
        var isRetried = !_refusedSuffixes.Contains(entry.Suffix) && TryRetry(entry, refused);
        if (!isRetried)
        {
            _refusedSuffixes.OnVerdict(entry.Suffix);
        }

        return isRetried;
    }

    /// <summary>Grants a query that has had no reply another timeout, if our own load may be why.</summary>
    /// <param name="entry">The query.</param>
    /// <param name="latest">Its last transmission.</param>
    /// <param name="previous">The one before, since the last may be too young to tell.</param>
    /// <returns>False if the silence is the server's verdict.</returns>
    public bool TryExtend(CongestionEntry entry, Transmission latest, Transmission? previous)
    {
        // Where no limit is known, the time that the last try would take is not spent on each silent name.
        var failuresForAVerdict = _window.HasLimit ? FailuresForAVerdict : FailuresForAVerdict - 1;
        var isVerdict = entry.Failures >= failuresForAVerdict && !IsExplainedByLimit(entry.Failed!);
        var wasUnderLoad =
            entry.Place is not null
            || Losses.HadCompany(latest, CongestionWindow.LeastLoad)
            || Losses.HadCompany(previous ?? latest, CongestionWindow.LeastLoad);
        entry.Retries++;
        return wasUnderLoad && !isVerdict && entry.Retries <= MostRetries;
    }

    /// <summary>Has an admitted query sent as soon as the window has room.</summary>
    public void Enqueue(CongestionEntry entry, TimeSpan now)
    {
        Unlist(entry);
        entry.WaitingSince = now;
        entry.Place = _ready.AddLast(entry);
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
        while (now >= NextRetryAt)
        {
            var retry = _failed.First!.Value;
            if (NeedsLull(retry))
            {
                return ReleaseInLull(retry, now);
            }

            NoteFailedRetry(retry.Failed!);
            Enqueue(retry, now);
        }

        _lullEndsAt = null;
        while (_admitted < _ceiling && _unadmitted.First is { Value: var entry })
        {
            Unlist(entry);
            entry.IsAdmitted = true;
            _admitted++;
            if (!_window.IsBounded)
            {
                return entry;
            }

            Enqueue(entry, now);
        }

        return ReleaseIntoWindow(now);
    }

    public void DetectLosses(TimeSpan now)
    {
        while (Losses.NextLossAt <= now)
        {
            var lost = Losses.Oldest()!;
            if (Losses.LastAnswerAt < lost.SentAt)
            {
                _window.OnSilence();
            }

            OnFailure(lost, wasRefused: false, now);
        }
    }

    public void OnAnswer(CongestionEntry entry, Transmission answered, TimeSpan now)
    {
        _verdictsInARow = entry.Failures == FailuresForAVerdict - 1 ? 0 : _verdictsInARow;
        if (!answered.IsInFlight)
        {
            _window.OnLateAnswer(answered);
        }
        else if (answered.RetryOf is not null)
        {
            _window.OnRetryAnswered(answered);
        }

        _refusedSuffixes.OnAnswer(entry.Suffix);
        Losses.OnAnswer(answered, now);
        _window.OnAnswer(hasBacklog: _ready.Count > 0, now);
    }

    /// <summary>The server has replied REFUSED or SERVFAIL.</summary>
    public void OnRefusal(CongestionEntry entry, Transmission refused, TimeSpan now)
    {
        if (!refused.IsInFlight)
        {
            return;
        }

        if (_refusedSuffixes.Contains(entry.Suffix))
        {
            Losses.OnFailure(refused, wasRefused: false);
            _window.OnOwnFailure(refused);
            return;
        }

        refused.TookAsLongAsAnAnswer = _rtt.IsAsLongAsAnAnswer(now - refused.SentAt);
        OnFailure(refused, wasRefused: true, now);
    }

    private static void Unlist(CongestionEntry entry)
    {
        entry.Place?.List!.Remove(entry.Place);
        entry.Place = null;
    }

    private bool IsExplainedByLimit(Transmission failed) => _window.HasLimit && failed.Number <= _window.LastBeforeLimit;

    private void OnFailure(Transmission transmission, bool wasRefused, TimeSpan now)
    {
        Losses.OnFailure(transmission, wasRefused);
        _window.OnFailure(transmission, now);
    }

    // A refusal comes sooner than an answer. So under load this is called only once the queries ahead have had their say.
    private void NoteFailedRetry(Transmission failed)
    {
        if (failed is { RetryOf: not null, IsInFlight: false })
        {
            _window.OnRetryFailed(failed);
        }
    }

    // Where last tries keep failing, the failures are the names' own, and a lull for each would only hold up the sound ones.
    // Nor was a server full if it worked on the query before it gave up, or if it now has far more in flight.
    private bool NeedsLull(CongestionEntry entry) =>
        entry.Failures == FailuresForAVerdict - 1
        && !IsExplainedByLimit(entry.Failed!)
        && _verdictsInARow < VerdictsToTrust
        && !entry.Failed!.TookAsLongAsAnAnswer
        && Losses.InFlight < MostLoadBeforeLull * entry.Failed.InFlightBefore;

    // The last try must not meet a full server, even one that has shown no limit. So all else waits for the moment that it takes
    // the load to fall below the one that this query failed at, and for a round trip at most.
    private CongestionEntry? ReleaseInLull(CongestionEntry entry, TimeSpan now)
    {
        _lullEndsAt ??= now + _rtt.Usual;
        if (Losses.InFlight + 1 > entry.Failed!.Load * ShareOfLoadInLull && now < _lullEndsAt)
        {
            return null;
        }

        _lullEndsAt = null;
        NoteFailedRetry(entry.Failed);
        Unlist(entry);
        return entry;
    }

    private CongestionEntry? ReleaseIntoWindow(TimeSpan now)
    {
        if (_ready.First is not { Value: var oldest } || !_window.HasRoom(Losses.InFlight, _ready.Count + _failed.Count))
        {
            return null;
        }

        // The oldest are the retries that decide whether a limit is real. Passed over, they would leave that to broken names.
        var isInOrder = !_window.HasLimit || _window.IsOnTrial || now >= oldest.WaitingSince + LongestPassedOver;
        var next = isInOrder ? oldest : _ready.Last!.Value;
        Unlist(next);
        return next;
    }
}
