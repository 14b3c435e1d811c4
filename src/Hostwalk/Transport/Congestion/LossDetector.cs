using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>One message to a server, as congestion control knows it.</summary>
/// <param name="Number">Its place in the order of sending.</param>
/// <param name="RetryOf">The last message for its query that was refused or lost under load; null if there is none.</param>
/// <param name="InFlightBefore">How many others were in flight when it was sent.</param>
/// <param name="FailuresBefore">How many had been refused or lost by then.</param>
/// <param name="AnswersBefore">How many had been answered by then.</param>
internal sealed record Transmission(
    long Number,
    Transmission? RetryOf,
    int InFlightBefore,
    long FailuresBefore,
    long AnswersBefore
)
{
    public TimeSpan SentAt { get; set; }

    /// <summary>Until it is answered, refused or lost. That its caller has cancelled does not stop the server's work.</summary>
    public bool IsInFlight { get; set; } = true;

    /// <summary>
    /// Once it has failed, how many of ours the server was at work on when it came: those that were in flight, less the ones
    /// that failed as well.
    /// </summary>
    public int Load { get; set; }

    /// <summary>Once it is refused, whether the server spent the usual time on it first.</summary>
    public bool TookAsLongAsAnAnswer { get; set; }
}

/// <summary>
/// Knows which messages to one server are in flight. As in TCP, one is lost an RTO after it was sent if a later one has been
/// answered (RFC 8985), and otherwise an RTO after the last answer (RFC 6298): until then it may be in the server's queue.
/// </summary>
internal sealed class LossDetector(RttEstimator rtt)
{
    // A server that refuses new queries while this many have no reply is likely full of them, however quick it was before.
    private const int LeastToFillAServer = 8;

    private static readonly TimeSpan SlowestAnswer = TimeSpan.FromSeconds(2);

    // In the order of sending. One that has ended stays until it reaches the front.
    private readonly Queue<Transmission> _sent = new();
    private long _failures;
    private long _answers;
    private long _newestAnswered;
    private long _newestRefused;

    public int InFlight { get; private set; }

    /// <summary>The number of the last transmission.</summary>
    public long Newest { get; private set; }

    public TimeSpan LastAnswerAt { get; private set; } = TimeSpan.MinValue;

    public TimeSpan NextLossAt => Oldest() is { } oldest ? LostAt(oldest) : Clock.Never;

    public Transmission Add(Transmission? retryOf, TimeSpan now)
    {
        Newest++;
        var transmission = new Transmission(Newest, retryOf, InFlight, _failures, _answers) { SentAt = now };
        _sent.Enqueue(transmission);
        InFlight++;
        return transmission;
    }

    public void OnAnswer(Transmission transmission, TimeSpan now)
    {
        _newestAnswered = Math.Max(_newestAnswered, transmission.Number);
        _answers++;
        LastAnswerAt = now;
        Forget(transmission);
    }

    /// <summary>Ends one that was refused or lost, and notes its <see cref="Transmission.Load"/>.</summary>
    public void OnFailure(Transmission transmission, bool wasRefused)
    {
        transmission.Load = (int)Math.Max(0, transmission.InFlightBefore - (_failures - transmission.FailuresBefore));
        _newestRefused = wasRefused ? Math.Max(_newestRefused, transmission.Number) : _newestRefused;
        _failures++;
        Forget(transmission);
    }

    /// <summary>Whether others were in flight when it was sent, and the server has answered as many since.</summary>
    public bool HadCompany(Transmission transmission, int others) =>
        transmission.InFlightBefore >= others && _answers - transmission.AnswersBefore >= others;

    public bool IsOvertaken(Transmission transmission) => _newestAnswered > transmission.Number;

    /// <summary>Whether the server is answering, and so far only what was sent before it.</summary>
    public bool SeemsQueued(Transmission transmission) =>
        _newestAnswered < transmission.Number && LastAnswerAt > transmission.SentAt;

    public TimeSpan LostAt(Transmission transmission)
    {
        var lostAt = (SeemsQueued(transmission) ? LastAnswerAt : transmission.SentAt) + rtt.Rto;
        var seemsFull =
            _newestAnswered < transmission.Number && transmission.Number < _newestRefused && InFlight >= LeastToFillAServer;
        return seemsFull ? Clock.Max(lostAt, transmission.SentAt + SlowestAnswer) : lostAt;
    }

    /// <summary>The oldest that is in flight.</summary>
    public Transmission? Oldest()
    {
        while (_sent.Count > 0 && !_sent.Peek().IsInFlight)
        {
            _sent.Dequeue();
        }

        return _sent.Count > 0 ? _sent.Peek() : null;
    }

    /// <summary>Ends one that says nothing about the server's load.</summary>
    public void Forget(Transmission transmission)
    {
        InFlight -= transmission.IsInFlight ? 1 : 0;
        transmission.IsInFlight = false;
    }
}
