using Hostwalk.Threading;

namespace Hostwalk.Congestion;

/// <summary>One message to a server, as congestion control knows it.</summary>
/// <param name="Number">Its place in the order of sending.</param>
/// <param name="IsRetry">Whether it is a retransmission, or belongs to a look-up that is run again.</param>
/// <param name="Load">How many others were in flight when it was sent.</param>
/// <param name="FailuresBefore">How many had been refused or lost by then.</param>
internal sealed record Transmission(long Number, bool IsRetry, int Load, long FailuresBefore)
{
    public TimeSpan SentAt { get; set; }

    /// <summary>Until it is answered, refused or lost. That its caller has cancelled does not stop the server's work.</summary>
    public bool IsInFlight { get; set; } = true;
}

/// <summary>
/// Knows which messages to one server are in flight. As in TCP, one is lost an RTO after it was sent if a later one has been
/// answered (RFC 8985), and otherwise an RTO after the last answer (RFC 6298): until then it may be in the server's queue.
/// </summary>
internal sealed class LossDetector(RttEstimator rtt)
{
    // In the order of sending. One that has ended stays until it reaches the front.
    private readonly Queue<Transmission> _sent = new();
    private long _count;
    private long _failures;
    private long _newestAnswered;

    public int InFlight { get; private set; }

    public int RetriesInFlight { get; private set; }

    public TimeSpan LastAnswerAt { get; private set; } = TimeSpan.MinValue;

    public TimeSpan NextLossAt => Oldest() is { } oldest ? LostAt(oldest) : Clock.Never;

    public Transmission Add(bool isRetry, TimeSpan now)
    {
        _count++;
        var transmission = new Transmission(_count, isRetry, InFlight, _failures) { SentAt = now };
        _sent.Enqueue(transmission);
        InFlight++;
        RetriesInFlight += isRetry ? 1 : 0;
        return transmission;
    }

    public void OnAnswer(Transmission transmission, TimeSpan now)
    {
        _newestAnswered = Math.Max(_newestAnswered, transmission.Number);
        LastAnswerAt = now;
        Forget(transmission);
    }

    /// <summary>Ends one that was refused or lost.</summary>
    /// <returns>How many the server was at work on when it came: those in flight then, less the ones that failed.</returns>
    public int OnFailure(Transmission transmission)
    {
        var accepted = transmission.Load - (_failures - transmission.FailuresBefore);
        _failures++;
        Forget(transmission);
        return (int)Math.Max(0, accepted);
    }

    /// <summary>Whether the server is answering, and so far only what was sent before it.</summary>
    public bool SeemsQueued(Transmission transmission) =>
        _newestAnswered < transmission.Number && LastAnswerAt > transmission.SentAt;

    public TimeSpan LostAt(Transmission transmission) =>
        (SeemsQueued(transmission) ? LastAnswerAt : transmission.SentAt) + rtt.Rto;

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
        if (transmission.IsInFlight)
        {
            transmission.IsInFlight = false;
            InFlight--;
            RetriesInFlight -= transmission.IsRetry ? 1 : 0;
        }
    }
}
