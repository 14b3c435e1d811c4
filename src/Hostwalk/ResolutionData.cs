using Hostwalk.Protocol;

namespace Hostwalk;

/// <summary>All that a <see cref="Resolution"/> holds. Copies are made with <c>with</c>, so that none loses a field.</summary>
internal readonly record struct ResolutionData(string Name, ResolutionStatus Status, TimeProvider Time)
{
    /// <summary>The timestamp at which its TTL runs out.</summary>
    public long ExpiresAt { get; private init; } = long.MinValue;

    public IReadOnlyList<IPAddress> Addresses { get; init; } = [];

    public IReadOnlyList<DnsRecord> Records { get; init; } = [];

    public string? CanonicalName { get; init; }

    /// <summary>Whether the canonical name repeats the letter case of the question, as a server's reply does.</summary>
    public bool EchoesCase { get; init; }

    /// <summary>The host's other names, as gethostbyname lists them.</summary>
    public string[] Aliases { get; init; } = [];

    public string? Source { get; init; }

    public bool IsStale { get; init; }

    public string? Reason { get; init; }

    /// <summary>Whether a server or a module failed on the way, so that it may not be the whole truth.</summary>
    public bool HadFailure { get; init; }

    /// <summary>Whether a later server gave it for one that failed.</summary>
    public bool IsFromFallbackServer { get; init; }

    /// <summary>The candidates that were said not to exist, in a look-up that had a failure too.</summary>
    public string[] Denied { get; init; } = [];

    /// <summary>Which addresses may take turns; null if none may.</summary>
    public RoundRobinGroups? RoundRobinGroups { get; init; }

    public TimeSpan TimeLeft => ExpiresAt == long.MinValue ? TimeSpan.Zero : Time.GetElapsedTime(Time.GetTimestamp(), ExpiresAt);

    public ResolutionData ExpiringIn(TimeSpan timeToLive) =>
        this with
        {
            ExpiresAt = Time.GetTimestamp() + (long)(timeToLive.TotalSeconds * Time.TimestampFrequency),
        };
}
