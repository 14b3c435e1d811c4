namespace Hostwalk.Congestion;

/// <summary>What a <see cref="CongestionController"/> knows of one query.</summary>
internal abstract class CongestionEntry
{
    protected CongestionEntry() => Node = new(this);

    /// <summary>Its place in whichever of the pacer's lists it is on.</summary>
    public LinkedListNode<CongestionEntry> Node { get; }

    public abstract string Name { get; }

    /// <summary>The other question for the same name. It is no burst: every resolver sends the two together.</summary>
    public CongestionEntry? Partner { get; set; }

    /// <summary>Whether the server may be working on it.</summary>
    public bool IsOut { get; set; }

    /// <summary>How often the server has turned it away.</summary>
    public int Refusals { get; set; }

    /// <summary>How many of its datagrams have seemed lost.</summary>
    public int Losses { get; set; }

    /// <summary>The number of its last message, among all that have gone to the server.</summary>
    public long Number { get; set; }

    /// <summary>Whether many others were out when that left.</summary>
    public bool LeftInACrowd { get; set; }

    /// <summary>The pacer's counts when it last left.</summary>
    public Tally Departure { get; set; }

    /// <summary>The same for the datagram before that, which seemed lost.</summary>
    public Tally LostDeparture { get; set; }

    /// <summary>How many other queries were answered while that datagram was waited for.</summary>
    public long Overtakers { get; set; }
}

/// <summary>How many answers a server had given by some moment, and how many datagrams had seemed lost.</summary>
internal readonly record struct Tally(TimeSpan At, long Answers, long Losses);
