using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>A connection to a server, and the congestion control of the queries on it. The driver's lock guards it.</summary>
internal sealed class ServerPath(IDnsConnection connection, CongestionController congestion)
{
    // Datagrams that no one awaits, and that the server may still be at work on. Their replies show when it has room again.
    private readonly Queue<SentQuery> _abandoned = new();

    public IDnsConnection Connection => connection;

    public CongestionController Congestion => congestion;

    /// <summary>How many transmitters wait to send here, or still listen for a reply.</summary>
    public int Users { get; set; }

    public bool IsIdle => Users == 0 && _abandoned.Count == 0 && congestion.IsIdle;

    /// <summary>No one awaits the reply any more.</summary>
    public void Abandon(SentQuery sent)
    {
        if (sent is { IsDatagram: true, Transmission.IsInFlight: true })
        {
            _abandoned.Enqueue(sent);
            return;
        }

        connection.Cancel(sent);
        congestion.Losses.Forget(sent.Transmission);
    }

    /// <summary>Closes what is no longer needed, and says when it next needs attention.</summary>
    public TimeSpan Maintain(TimeSpan now)
    {
        while (_abandoned.Count > 0 && !_abandoned.Peek().Transmission.IsInFlight)
        {
            connection.Cancel(_abandoned.Dequeue());
        }

        return Clock.Min(connection.Maintain(now), congestion.WakeAt);
    }
}
